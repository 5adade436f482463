/** A piece of hand-written SQL, made by the {@linkcode sql} tag. */
export interface Sql {
  /** Marks the type. Only the tag makes a fragment; an object that looks like one is a value. */
  readonly [Symbol.toStringTag]: "Sql";
}
