import type { ColumnOptions, EmbeddedOptions, Options } from "../api/options.ts";

type Untyped = { _zod: { output: unknown; input: unknown; def: { shape: Record<string, never> } } };

/** Every option of every level, for the code that reads them. */
export interface AnyOptions
  extends
    Omit<Options<Untyped>, "fields">,
    ColumnOptions,
    Omit<EmbeddedOptions<Untyped>, "fields" | "as" | "statements"> {
  readonly fields?: Readonly<Record<string, AnyOptions | undefined>>;
  readonly as?: "set" | "json";
  readonly indexColumn?: string;
  readonly keyColumn?: string;
}
