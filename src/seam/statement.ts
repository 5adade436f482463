// What the core hands to a driver: SQL text with bound values.

/** A bound value, in a form that the driver's client sends unchanged. */
export type Param = string | number | bigint | Uint8Array | null;

/** SQL text and its bound values. */
export interface Statement {
  /** The text, with numbered placeholders. */
  readonly sql: string;
  /** The values of the placeholders. */
  readonly params: readonly Param[];
  /** Set when it carries so many rows that a plan made for a few must not be reused. */
  readonly bulk?: boolean;
  /**
   * Tells when it would do nothing, so that a driver for which round trips are free can skip it: when the statement
   * before it wrote `count` rows, or when `probe` selects none.
   * @experimental
   */
  readonly needless?: { readonly count?: number; readonly probe?: Statement };
}

/**
 * Binds a value and gives its placeholder.
 * @experimental
 */
export type Bind = (value: Param) => string;
