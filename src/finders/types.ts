// From a method's name to its type. parse.ts reads names by the same rules, so the two change together.
//
// Each step reads the start of `S`, the rest of the name, and hands what is left to the next. `A` holds the parameters
// so far. A step gives all the parameters if the name can be read to its end, and `never` if it cannot. For
// `findByAgeLessThanAndName`, the steps go: Clauses, Path and Field (`Age`), Keyword (`LessThan`), Joint (`And`), and
// Path again. `V` is a field's type, `F` an object of fields, `D` a definition, and `K` one or more names of fields.
//
// `[T] extends [never]` asks whether a step failed; without the brackets, the test itself would give `never`.
// `X extends infer Read ? … : never` only names a result, so that it is worked out once.
import type { Coded, FieldName, Found, OrNull, Scalar, Value, ViewOf, Whole } from "../api/filters.ts";
import type { Page, Paging, Query, SaveOptions, Scroll, Slice, Visibility } from "../api/repository.ts";

/**
 * `S` without `Word`, which it need not start with.
 * @internal
 */
export type Strip<S, Word extends string> = S extends `${Word}${infer Rest}` ? Rest : S;

/**
 * Those of the fields `K` that start `S`.
 * @internal
 */
export type Starting<K, S> = K extends string ? S extends `${Capitalize<K>}${string}` ? K : never : never;

/**
 * The field among `K` that no other one extends: `checkIn`, of `check` and `checkIn`.
 * @internal
 */
export type Longest<K, All = K> = K extends string
  ? [Extract<Exclude<All, K>, `${K}${string}`>] extends [never] ? K : never
  : never;

/**
 * The fields that a path can go on to from a value: its own, or those of its elements. A scalar has none.
 * @internal
 */
export type FieldsBelow<T> = [T] extends [Scalar | Whole<unknown>] ? unknown
  : [T] extends [Coded<unknown, infer F>] ? F
  : [T] extends [readonly (infer E)[]] ? FieldsBelow<NonNullable<E>>
  : T;

/**
 * What stays the same while a name is read: the root's fields, and whether the prefix allows `OrderBy`.
 * @internal
 */
export interface Reading {
  readonly root: unknown;
  readonly sorts: boolean;
}

/**
 * Tries the fields of `F` that start `S`, longest first.
 * @internal
 */
export type Path<R extends Reading, F, S, A extends unknown[], Sort, K = Starting<keyof F, S>> = [K] extends [never]
  ? never
  : Longest<K> extends infer L extends keyof F & string
    ? Field<R, F[L], Strip<S, Capitalize<L>>, A, Sort> extends infer Read
      ? [Read] extends [never] ? Path<R, F, S, A, Sort, Exclude<K, L>> : Read
    : never
  : never;

/**
 * Reads what follows a field: a field inside it if possible, or else a keyword. If `Sort` is true, the path is that of
 * a sort, which takes a direction in place of a keyword, and cannot enter a collection.
 * @internal
 */
export type Field<R extends Reading, V, S, A extends unknown[], Sort> = [Sort, NonNullable<V>] extends
  [true, readonly unknown[]] ? never
  : Path<R, FieldsBelow<NonNullable<V>>, Strip<S, "_">, A, Sort> extends infer Read
    ? [Read] extends [never] ? Sort extends true ? Sorted<R, V, S, A> : Keyword<R, V, Strip<S, "Is">, A> : Read
  : never;

/**
 * Reads what follows the path of a sort: its direction, and any further sorts.
 * @internal
 */
export type Sorted<R extends Reading, V, S, A extends unknown[]> = [NonNullable<V>] extends [Scalar | Whole<unknown>]
  ? S extends "" | "Asc" | "Desc" ? A
  : S extends `Asc${infer Rest}` | `Desc${infer Rest}` ? Path<R, R["root"], Rest, A, true>
  : never
  : never;

/**
 * The keywords that take one bound.
 * @internal
 */
export type Ordering = "LessThan" | "LessThanEqual" | "GreaterThan" | "GreaterThanEqual" | "Before" | "After";

/**
 * The keywords for text.
 * @internal
 */
export type Matching = "Like" | "NotLike" | "StartingWith" | "EndingWith" | "Containing";

/**
 * The keywords that compare whole values. The empty one is plain equality.
 * @internal
 */
export type Equating = "" | "Not" | "In" | "NotIn";

/**
 * Every keyword.
 * @internal
 */
export type Word = Equating | Ordering | Matching | "Between" | "True" | "False" | "Null" | "NotNull";

/**
 * The parameters of keyword `W` on one value.
 * @internal
 */
export type Operands<V, W, T = Value<NonNullable<V>>> = W extends "" | "Not" ? [value: T | OrNull<V>]
  : W extends "In" | "NotIn" ? [values: readonly (T | OrNull<V>)[]]
  : W extends "Null" | "NotNull" ? []
  : W extends Matching ? [T] extends [string] ? [text: string] : never
  : W extends "True" | "False" ? [T] extends [boolean] ? [] : never
  : [NonNullable<V>] extends [Scalar | Whole<unknown>] ? W extends "Between" ? [lowest: T, highest: T] : [bound: T]
  : never;

/**
 * The parameters of keyword `W` on a field. On a collection of scalars it is about some element.
 * @internal
 */
export type Parameters<V, W> = [NonNullable<V>] extends [readonly (infer E)[]]
  ? W extends "Null" | "NotNull" ? [OrNull<V>] extends [never] ? never : []
  : W extends "True" | "False" ? never
  : [NonNullable<E>] extends [Scalar | Whole<unknown>] ? Operands<E, W extends "Containing" ? "" : W>
  : never
  : Operands<V, W>;

/**
 * Tries each keyword `W` that starts `S` and suits the field, with `IgnoreCase` if that follows.
 * @internal
 */
export type Keyword<R extends Reading, V, S, A extends unknown[], W extends Word = Word> = W extends unknown
  ? S extends `${W}${infer Rest}` ? Parameters<V, W> extends infer P extends unknown[] ? [P] extends [never] ? never
      : Rest extends `IgnoreCase${infer End}`
        ? [W, NonNullable<V>] extends [Equating | Matching, string | readonly (string | null)[]]
          ? Joint<R, End, [...A, ...P]>
        : never
      : Joint<R, Rest, [...A, ...P]>
    : never
  : never
  : never;

/**
 * Reads what follows a condition: the end of the name, `OrderBy`, `And` or `Or`.
 * @internal
 */
export type Joint<R extends Reading, S, A extends unknown[]> = S extends "" ? A
  : S extends `OrderBy${infer Rest}` ? R["sorts"] extends true ? Path<R, R["root"], Rest, A, true> : never
  : S extends `And${infer Rest}` | `Or${infer Rest}` ? Path<R, R["root"], Rest, A, false>
  : never;

/**
 * Reads all that follows `By`: conditions, or else a sort alone.
 * @internal
 */
export type Clauses<R extends Reading, S> = Path<R, R["root"], S, [], false> extends infer Read
  ? [Read] extends [never] ? S extends `OrderBy${string}` ? Joint<R, S, []> : never : Read
  : never;

/**
 * The last argument of a finder that gives aggregates, with the further options `Keys`.
 * @internal
 */
export type Options<D, K, Keys extends keyof Query<D, K> = never> = Pick<
  Query<D, K>,
  "orderBy" | "select" | "withDeleted" | Keys
>;

/**
 * The last argument of a finder that gives a page or a slice.
 * @internal
 */
export type Paged<D, K> = Omit<Paging<D, K>, "where" | "from">;

/**
 * The method of each prefix, for the parameters `A`.
 * @internal
 */
export interface Methods<D, A extends unknown[]> {
  find: {
    <K extends FieldName<D> = never>(...args: [...A, paging: Paged<D, K>]): Promise<Page<Found<D, K>>>;
    <K extends FieldName<D> = never>(
      ...args: [...A, options?: Options<D, K, "limit" | "offset" | "lock">]
    ): Promise<Found<D, K>[]>;
  };
  findAll: this["find"];
  findOne: <K extends FieldName<D> = never>(
    ...args: [...A, options?: Options<D, K, "lock">]
  ) => Promise<Found<D, K> | undefined>;
  findFirst: this["findOne"];
  findTop: this["findOne"];
  findTop1: <K extends FieldName<D> = never>(
    ...args: [...A, options?: Options<D, K, "lock">]
  ) => Promise<Found<D, K>[]>;
  count: (...args: [...A, options?: Visibility]) => Promise<number>;
  exists: (...args: [...A, options?: Visibility]) => Promise<boolean>;
  delete: (...args: A) => Promise<number>;
  stream: <K extends FieldName<D> = never>(
    ...args: [...A, options?: Options<D, K, "limit"> & { readonly chunkSize?: number | undefined }]
  ) => AsyncIterable<Found<D, K>>;
  slice: <K extends FieldName<D> = never>(...args: [...A, paging: Paged<D, K>]) => Promise<Slice<Found<D, K>>>;
  scroll: <K extends FieldName<D> = never>(
    ...args: [...A, paging: Options<D, K> & { readonly size: number; readonly after?: string | undefined }]
  ) => Promise<Scroll<Found<D, K>>>;
}

/**
 * The key in `Methods` of what stands before `By`. `findTop1` stands for every prefix with a positive number.
 * @internal
 */
export type Prefix<P> = P extends `findTop${infer N extends bigint}` | `findFirst${infer N extends bigint}`
  ? `${N}` extends "0" | `-${string}` ? never : bigint extends N ? never : "findTop1"
  : P & keyof Methods<unknown, []>;

/**
 * The method that a name stands for, or `never`.
 * @internal
 */
export type Finder<D, Name> = Name extends `${infer P}By${infer S}`
  ? Clauses<{ root: ViewOf<D>; sorts: P extends "count" | "exists" | "delete" ? false : true }, S> extends
    infer A extends unknown[] ? [A] extends [never] ? never : Methods<D, A>[Prefix<P>]
  : never
  : never;

/**
 * The definition that a repository was made from.
 * @internal
 */
export type DefinitionOf<R> = R extends { save(draft: never, options?: SaveOptions<infer D>): unknown } ? D : never;

/**
 * A good name as it is, and in place of a bad one a message, which the compiler then shows.
 * @internal
 */
export type Checked<R, Name extends string> = Name extends keyof R ? `${Name} exists already`
  : [Finder<DefinitionOf<R>, Name>] extends [never] ? `${Name} cannot be derived`
  : Name;

/** The methods that {@linkcode finders} derives from `Names`. `D` is `typeof definition`. */
export type Finders<D, Names extends string> = { [Name in Names]: Finder<D, Name> };
