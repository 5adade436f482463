// Where the walk over a filter stands, and how deep it may go.
import type { Shape } from "../mapping/model.ts";
import type { Builder } from "../sql/builder.ts";
import { badQuery } from "./argument.ts";
import { type Given, givenField } from "./given.ts";

/** A filter may come from a request, and neither the call stack nor a database takes any depth. */
export const MAX_NESTING = 64;

export interface Place {
  readonly b: Builder;
  /** The dotted way from the root, for messages. */
  readonly path: string;
  readonly depth: number;
  /** Inside a subquery on children, the entries so far of the WITH that the outermost one starts with. */
  readonly hoisted: string[] | undefined;
  /** Set where the walk is over a default, and not over what is stored. */
  readonly given?: Given | undefined;
}

/** Where a walk starts. */
export function rootPlace(b: Builder, path: string): Place {
  return { b, path, depth: 0, hoisted: undefined };
}

/** The place of one of the fields of the current object. */
export function atField(place: Place, object: Shape, name: string): Place {
  return { ...place, path: `${place.path}.${name}`, given: place.given && givenField(object, place.given, name) };
}

/** The place one level further into the filter. */
export function deeper<P extends Place>(place: P): P {
  const depth = place.depth + 1;
  if (depth > MAX_NESTING) throw badQuery(place.path, `a filter nests at most ${MAX_NESTING} deep; flatten it`);
  return { ...place, depth };
}
