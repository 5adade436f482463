// The types of filters and sorts.
import type { Aggregate, Core, Def, Definition, Nil, OptionsOf, Output, Schema } from "./definition.ts";
import type { Sql } from "./sql.ts";

/**
 * A value that filters treat as a whole, although it is an object.
 * @internal
 */
export interface Whole<T> {
  readonly "~whole": T;
}

/**
 * An object behind a codec: filtered by its stored `Fields`, or as a `T`.
 * @internal
 */
export interface Coded<T, Fields> {
  readonly "~coded": [T, Fields];
}

/**
 * A value with no parts to filter by.
 * @internal
 */
export type Scalar = string | number | bigint | boolean | Date | Uint8Array;

/**
 * The aggregate as a query sees it: domain values at the leaves, under the names of the stored fields.
 * @internal
 */
export type View<S, O> = O extends { as: "json" } ? Whole<NonNullable<Output<S>>> | Nil<S>
  : Core<S> extends { shape: infer F }
    ? (IsCoded<S> extends true ? Coded<NonNullable<Output<S>>, ViewFields<F, O>> : ViewFields<F, O>) | Nil<S>
  : Core<S> extends { element: infer E } | { valueType: infer E } ? Core<E> extends { shape: unknown } ? View<E, O>[]
    : O extends { table: string } ? View<E, unknown>[]
    : Core<S> extends { keyType: unknown } ? Whole<NonNullable<Output<S>>> | Nil<S>
    : View<E, unknown>[] | Nil<S>
  : NonNullable<Output<S>> extends Scalar ? Output<S>
  : Whole<NonNullable<Output<S>>> | Nil<S>;

/**
 * Whether a schema is a codec, under any wrappers.
 * @internal
 */
export type IsCoded<S> = Def<S> extends { innerType: infer I } ? IsCoded<I>
  : Def<S> extends { in: unknown } ? true
  : false;

/**
 * The views of an object's fields, without the transient ones.
 * @internal
 */
export type ViewFields<F, O> = {
  [K in keyof F as OptionsOf<O, K> extends { transient: true } ? never : K]: View<F[K], OptionsOf<O, K>>;
};

/**
 * The view of a definition's aggregate. An aggregate's own type is its own view.
 * @internal
 */
export type ViewOf<D> = D extends Definition<infer S extends Schema, infer O>
  ? Core<S> extends { shape: infer F } ? ViewFields<F, O> : never
  : D;

/**
 * `null` if a value may be null or absent, since a filter has that one word for both.
 * @internal
 */
export type OrNull<V> = [Extract<V, null | undefined>] extends [never] ? never : null;

/**
 * The domain value of a view.
 * @internal
 */
export type Value<V> = V extends Scalar | null | undefined ? V
  : V extends Whole<infer W> ? W
  : V extends Coded<infer W, unknown> ? W
  : V extends Iterable<infer E> ? readonly Value<E>[]
  :
    & { readonly [K in keyof V as undefined extends V[K] ? never : K]: Value<V[K]> }
    & { readonly [K in keyof V]?: Value<V[K]> };

/**
 * The operators that ask whether a value is among some others. `Null` is `null` where the field may be so.
 * @internal
 */
export interface Equality<T, Null> {
  readonly equals?: T | Null | Sql;
  readonly in?: readonly (T | Null)[] | Sql;
  readonly notIn?: readonly (T | Null)[] | Sql;
}

/**
 * The operators on any one value.
 * @internal
 */
export interface Comparison<T, Null> extends Equality<T, Null> {
  readonly not?: ValueFilter<T, Null>;
  readonly lt?: T | Sql;
  readonly lte?: T | Sql;
  readonly gt?: T | Sql;
  readonly gte?: T | Sql;
  readonly between?: readonly [T | Sql, T | Sql];
}

/**
 * The operators on text, which are all that there are. query/operators.ts must have an entry for each.
 * @internal
 */
export interface TextComparison<T, Null> extends Comparison<T, Null> {
  readonly like?: string;
  readonly contains?: string;
  readonly startsWith?: string;
  readonly endsWith?: string;
  readonly ignoreCase?: boolean;
}

/**
 * The filter of one value: a value to equal, or operators.
 * @internal
 */
export type ValueFilter<T, Null> =
  | T
  | Null
  | Sql
  | ([T] extends [string] ? TextComparison<T, Null> : Comparison<T, Null>);

/**
 * The filter of a collection whose elements have the view `E`.
 * @internal
 */
export interface Quantifiers<E> {
  readonly some?: ElementFilter<E>;
  readonly every?: ElementFilter<E>;
  readonly none?: ElementFilter<E>;
}

/**
 * The quantifiers of a JSON document, if it is an array or a set.
 * @internal
 */
export type DocumentQuantifiers<W> = [W] extends [ReadonlyArray<infer E> | ReadonlySet<infer E>] ? Quantifiers<Whole<E>>
  : never;

/**
 * The filter of an element. Any element passes `{}`.
 * @internal
 */
export type ElementFilter<E> = Filter<E> | Record<string, never>;

/**
 * The filter of a field with the view `V`. The brackets keep a union, such as an enum, from being taken apart.
 * @internal
 */
export type Filter<V, T = NonNullable<V>, Null = OrNull<V>> = [T] extends [Scalar] ? ValueFilter<T, Null>
  : [T] extends [Whole<infer W>] ? ValueFilter<W, Null> | DocumentQuantifiers<W>
  : [T] extends [Coded<infer W, infer F>] ? W | Conditions<F> | Identity<W, Null> | Null
  : [T] extends [Iterable<infer E>] ?
      | Quantifiers<E>
      | Null
      | ([NonNullable<E>] extends [Scalar | Whole<unknown>] ? readonly Value<E>[] | Identity<readonly Value<E>[], Null>
        : never)
  : Conditions<T> | Identity<Value<T>, Null> | Null;

/**
 * Compares an object or an array as a whole.
 * @internal
 */
export interface Identity<T, Null> {
  readonly equals?: T | Null;
  readonly not?: T | Null;
  readonly in?: readonly (T | Null)[];
  readonly notIn?: readonly (T | Null)[];
}

/**
 * Joins filters of one object: all of them, any of them, or none of them must hold.
 * @internal
 */
export interface Logic<T> {
  readonly AND?: Conditions<T> | readonly Conditions<T>[];
  readonly OR?: readonly Conditions<T>[];
  readonly NOT?: Conditions<T> | readonly Conditions<T>[];
}

/**
 * The filter of an object's fields, which must all hold.
 * @internal
 */
export type Conditions<T> = Sql | { readonly [K in keyof T]?: Filter<T[K]> } & Logic<T>;

/** A filter over the aggregates of a definition. */
export type Where<D> = Conditions<ViewOf<D>>;

/** Which way a field sorts, and where its nulls go. By default they are the largest values. */
export type Direction = "asc" | "desc" | { readonly sort: "asc" | "desc"; readonly nulls?: "first" | "last" };

/**
 * A sort by an object's fields, in the order of its keys.
 * @internal
 */
export type Sorting<T> = { readonly [K in keyof T]?: SortField<NonNullable<T[K]>> };

/**
 * How a field sorts: in a direction, by its own fields, or for a collection not at all.
 * @internal
 */
export type SortField<T> = [T] extends [Scalar | Whole<unknown>] ? Direction
  : [T] extends [Coded<unknown, infer F>] ? Sorting<F>
  : [T] extends [Iterable<unknown>] ? never
  : Sorting<T>;

/** A sort over the aggregates of a definition. The id always breaks ties. */
export type OrderBy<D> = Sorting<ViewOf<D>> | Sql | readonly (Sorting<ViewOf<D>> | Sql)[];

/**
 * An example: any of the values of a view, at any depth, and no operators.
 * @internal
 */
export type Probe<T> = [NonNullable<T>] extends [Scalar] ? Exclude<T, undefined> | OrNull<T>
  : [NonNullable<T>] extends [Whole<infer W>] ? W | OrNull<T>
  : [NonNullable<T>] extends [Coded<infer W, infer F>] ? W | Probe<F> | OrNull<T>
  : [NonNullable<T>] extends [Iterable<infer E>] ? readonly Probe<E>[] | OrNull<T>
  : { readonly [K in keyof NonNullable<T>]?: Probe<NonNullable<T>[K]> } | OrNull<T>;

/**
 * The name of a stored field of the root, for `select`.
 * @internal
 */
export type FieldName<D> = keyof ViewOf<D> & string;

/**
 * What a query gives: whole aggregates, or the selected fields.
 * @internal
 */
export type Found<D, K> = [K] extends [never] ? Aggregate<D>
  : D extends Definition<infer S extends Schema>
    ? IsCoded<S> extends true ? Core<S> extends { shape: infer F } ? { [P in K & keyof F]: Output<F[P]> } : never
    : Pick<Output<S>, K & keyof Output<S>>
  : Pick<D, K & keyof D>;
