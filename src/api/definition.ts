// Types that read a zod schema's structure. They are structural, so they hold for the user's own copy of zod.

/** A zod 4 schema whose values are `T`. */
export interface Schema<T = unknown> {
  /** zod's internals. */
  readonly _zod: { readonly output: T; readonly def: { readonly type: string } };
}

/**
 * The domain values of the schema `S`.
 * @internal
 */
export type Output<S> = S extends { _zod: { output: infer T } } ? T : never;

/**
 * zod's definition of `S` itself, which may be a wrapper.
 * @internal
 */
export type Def<S> = S extends { _zod: { def: infer D } } ? D : unknown;

/**
 * The definition of what is stored, below wrappers and codecs.
 * @internal
 */
export type Core<S> = S extends { _zod: { def: infer D } }
  ? D extends { innerType: infer I } | { in: infer I } | { getter: () => infer I } ? Core<I> : D
  : unknown;

/**
 * The schemas of an object's fields, by name.
 * @internal
 */
export type Fields<S> = Core<S> extends { shape: infer F } ? F : never;

/**
 * Whether a schema's type hides its structure, as `z.ZodType<Order>` does.
 * @internal
 */
export type Opaque<S> = Core<S> extends { type: infer T } ? "object" | "array" extends T ? true : false : false;

/**
 * A root's fields. Those of an opaque schema are known by their values alone.
 * @internal
 */
export type RootFields<S> = Opaque<S> extends false ? Fields<S>
  : unknown extends Output<S> ? Record<string, Schema>
  : { [K in keyof Output<S>]-?: Schema<Output<S>[K]> };

/**
 * The member `K` of `O`, or `unknown` if it has none.
 * @internal
 */
export type Get<O, K> = K extends keyof O ? O[K] : unknown;

/**
 * The options of the field `K`, in an object's options `O`.
 * @internal
 */
export type OptionsOf<O, K> = Get<Get<O, "fields">, K>;

/**
 * Whichever of `null` and `undefined` the schema takes.
 * @internal
 */
export type Nil<S> = Extract<Output<S>, null | undefined>;

/**
 * An intersection as one object, which is how an editor then shows it.
 * @internal
 */
export type Flat<T> = { [K in keyof T]: T[K] };

/**
 * The name, or names, of an entity's id: as its options say, or else `id`, unless that is part of its local id.
 * @internal
 */
export type IdName<O> = O extends { id: infer I } ? I
  : O extends { localId: infer L } ? "id" extends (L extends readonly (infer K)[] ? K : L) ? never : "id"
  : "id";

/**
 * The name of an id of one field. A composite id gives `never`, since a draft must have all of its parts.
 * @internal
 */
export type Single<Names> = Names extends readonly [infer Only] ? Only : Extract<Names, string>;

/**
 * The dotted paths of the audit fields in the options `O`.
 * @internal
 */
export type Audited<O> = O extends { audit: infer A } ? A[keyof A] : never;

/**
 * Whether a draft may leave out field `K`, with schema `S`, of an object with options `O`. `Given` names the
 * fields that the enclosing entity supplies.
 * @internal
 */
export type MayOmit<S, O, K, Given> = K extends Given ? true
  : S extends { _zod: { optin: "optional" | "defaulted" } } ? true
  : OptionsOf<O, K> extends { readOnly: true } | { transient: true } ? true
  : Def<S> extends { shape: infer F } ? [keyof F] extends [Audited<OptionsOf<O, K>> | Below<Given, K>] ? true : false
  : false;

/**
 * The paths that lead into the field `K`, as seen from there: `"meta.updatedAt"` below `"meta"` is `"updatedAt"`.
 * @internal
 */
export type Below<Path, K> = Path extends `${K & string}.${infer Rest}` ? Rest : never;

/**
 * The draft of an object with the fields `F`: first those that it must have, then those that it may leave out.
 * @internal
 */
export type DraftObject<F, O, Given> = Flat<
  & {
    [K in keyof F as MayOmit<F[K], O, K, Given> extends true ? never : K]: DraftField<F[K], O, K, Given>;
  }
  & {
    [K in keyof F as MayOmit<F[K], O, K, Given> extends true ? K : never]?: DraftField<F[K], O, K, Given> | undefined;
  }
>;

/**
 * The draft of the field `K`. With a table it is an entity, whose own options say what is supplied.
 * @internal
 */
export type DraftField<S, O, K, Given> = DraftOf<
  S,
  OptionsOf<O, K>,
  OptionsOf<O, K> extends { table: string } ? Supplied<OptionsOf<O, K>> : Below<Given, K>
>;

/**
 * The fields of an entity that Rootball or the database supplies.
 * @internal
 */
export type Supplied<O> =
  | (O extends { generate: false } ? never : Single<IdName<O>>)
  | (O extends { version: infer V } ? V : never);

/**
 * The draft of the schema `S` with the options `O`. `Given` has the paths of the fields that are supplied, and
 * `Frozen` says whether a `readonly()` was passed on the way in.
 * @internal
 */
export type DraftOf<S, O, Given, Frozen = false> = O extends { as: "json" } ? Output<S>
  : Core<S> extends { shape: unknown } | { element: unknown } | { valueType: unknown }
    ? Def<S> extends { innerType: infer I; type: infer T }
      ? DraftOf<I, O, Given, T extends "readonly" ? true : Frozen> | Nil<S>
    : Def<S> extends { getter: () => infer I } ? DraftOf<I, O, Given, Frozen>
    : Def<S> extends { shape: infer F } ? DraftObject<F, O, Given | Audited<O>>
    : Def<S> extends { element: infer E } | { valueType: infer E }
      ? Core<E> extends { shape: unknown } ? Holding<S, DraftOf<E, O, Supplied<O>>, Frozen>
      : Holding<S, Output<E>, Frozen>
    : Output<S>
  : Output<S>;

/**
 * The collection that `S` describes, with elements of type `E`.
 * @internal
 */
export type Holding<S, E, Frozen> = Output<S> extends unknown[] ? Frozen extends true ? readonly E[] : E[]
  : Output<S> extends Map<infer K, unknown> ? Frozen extends true ? ReadonlyMap<K, E> : Map<K, E>
  : Output<S> extends Set<unknown> ? Frozen extends true ? ReadonlySet<E> : Set<E>
  : { [K in keyof Output<S>]: E };

/**
 * The value of the id that `Name` names among the fields `F`.
 * @internal
 */
export type IdFrom<F, Name> = Name extends readonly [infer Only] ? IdFrom<F, Only>
  : Name extends readonly (infer K)[] ? { [P in K & keyof F]: Output<F[P]> }
  : NonNullable<Output<Get<F, Name>>>;

/** A schema together with its mapping, made by {@linkcode aggregate}. */
export interface Definition<S = Schema, O = unknown> {
  /** The root's table. */
  readonly table: string;
  /** The zod schema. */
  readonly schema: S;
  /** The mapping options. */
  readonly options: O;
}

/** The whole aggregate of a definition, as it is loaded. */
export type Aggregate<D> = D extends Definition<infer S extends Schema> ? Output<S> : D;

/** What `save` takes: an aggregate that may lack generated ids, its version, and defaulted or managed fields. */
export type Draft<D> = D extends Definition<infer S, infer O>
  ? Opaque<S> extends false ? DraftOf<S, O, Supplied<O>> : OpaqueDraft<Output<S>, Supplied<O> | Audited<O>>
  : never;

/**
 * The draft of a schema that hides its structure. Only the root's own supplied fields are known to be optional.
 * @internal
 */
export type OpaqueDraft<T, Given> = unknown extends T ? T
  : T | Flat<Omit<T, Given & keyof T> & { [K in Given & keyof T]?: T[K] | undefined }>;

/** The id of a definition's root. A composite id is an object of its fields. */
export type Id<D> = D extends Definition<infer S extends Schema, infer O> ? IdFrom<RootFields<S>, IdName<O>>
  : NonNullable<Get<D, "id">>;
