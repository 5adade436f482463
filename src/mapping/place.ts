// Where a field stands, what it inherits there, and the default names that follow. Those names are a stored format.
import type { Unwrapped, Zod } from "../zod.ts";
import type { Table, Write } from "./model.ts";
import { shorten, snakeCase } from "./names.ts";
import type { AnyOptions } from "./options.ts";

/** What is passed down from a table to the tables below it. */
export interface Surroundings {
  /** Rewrites a default name, as the root's `naming` says. */
  readonly naming: (snake: string) => string;
  /** The enclosing object schemas, up to the root, to find one that contains itself. */
  readonly within: readonly Zod[];
}

/** The start of the default names of an embedded value's columns. */
interface Prefix {
  /** The first part, which is in its final spelling. */
  readonly exact: string;
  /** The rest, which goes through `naming` together with the field's name. */
  readonly snake: string;
}

export interface Place extends Surroundings {
  /** The dotted way from the root, for messages. */
  readonly path: string;
  /** The way from the row's entity. It is empty for the entity itself. */
  readonly field: readonly string[];
  readonly prefix: Prefix;
  /** Whether an enclosing embedded value may be null or absent, so that its columns must take NULL. */
  readonly nullable: boolean;
  /** Whether an enclosing embedded value has a default. */
  readonly defaulted: boolean;
  /** Whether a codec stands anywhere above. */
  readonly opaque: boolean;
  readonly write: Write;
}

/** The place of a table's entity. */
export function entityPlace(table: Pick<Table, "path" | "opaque" | "write">, { naming, within }: Surroundings): Place {
  return {
    naming,
    within,
    path: table.path,
    field: [],
    prefix: { exact: "", snake: "" },
    nullable: false,
    defaulted: false,
    opaque: table.opaque,
    // `insertOnly` on a child is a fact of its table, and is not repeated on the columns.
    write: table.write === "never" ? "never" : "always",
  };
}

/** The place of the field `name`, with its `options`, in the object that stands at `place`. */
export function fieldPlace(place: Place, object: Unwrapped, name: string, options: AnyOptions): Place {
  return {
    ...place,
    within: [...place.within, object.core],
    path: `${place.path}.${name}`,
    field: [...place.field, name],
    opaque: place.opaque || object.coded,
    write: declaredWrite(place.write, options),
  };
}

function declaredWrite(inherited: Write, { readOnly, insertOnly }: AnyOptions): Write {
  if (readOnly || inherited === "never") return "never";
  return insertOnly ? "insert" : inherited;
}

/** A field's place, with what an embedded value there passes down to its columns. */
export function embeddedPlace(place: Place, name: string, embedded: Unwrapped, options: AnyOptions): Place {
  return {
    ...place,
    prefix: extendPrefix(place, options.prefix ?? `${snakeCase(name)}_`),
    nullable: place.nullable || embedded.nullable || embedded.optional,
    defaulted: place.defaulted || embedded.defaulted,
  };
}

function extendPrefix({ prefix: { exact, snake }, naming }: Place, added: string): Prefix {
  if (added === added.toLowerCase()) return { exact, snake: snake + added };
  // `naming` rewrites snake case, so a prefix with capitals, such as "Billing", is already in its final spelling.
  const before = snake && naming(snake);
  return { exact: exact + before + added, snake: "" };
}

/** The default name of a table, or of a column that no field names. */
export function defaultName({ naming }: Surroundings, snake: string): string {
  return shorten(naming(snake));
}

/** The default name of the column of the field `name`. */
export function defaultColumnName({ prefix, naming }: Place, name: string): string {
  return shorten(prefix.exact + naming(prefix.snake + snakeCase(name)));
}
