// What stands before `By` in a finder's name, and what each kind of finder takes.

/** What a finder gives. `first` is one aggregate or none, and `top` is an array of at most so many. */
export type Form = "find" | "findOne" | "first" | "top" | "count" | "exists" | "delete" | "stream" | "slice" | "scroll";

export type Prefix =
  | { readonly form: Exclude<Form, "top"> }
  | { readonly form: "top"; readonly limit: number };

const PLAIN_PREFIXES = new Map<string, Exclude<Form, "top">>([
  ["find", "find"],
  ["findAll", "find"],
  ["findOne", "findOne"],
  ["findFirst", "first"],
  ["findTop", "first"],
  ["count", "count"],
  ["exists", "exists"],
  ["delete", "delete"],
  ["stream", "stream"],
  ["slice", "slice"],
  ["scroll", "scroll"],
]);

/** `findTop10`, or `findFirst10`. */
const NUMBERED_PREFIX = /^find(?:First|Top)([1-9]\d*)$/;

export function prefixOf(word: string): Prefix | undefined {
  const form = PLAIN_PREFIXES.get(word);
  if (form) return { form };
  const digits = NUMBERED_PREFIX.exec(word)?.[1];
  return digits ? { form: "top", limit: Number(digits) } : undefined;
}

/** The options of every finder that gives aggregates. */
const LOADING = ["orderBy", "select", "withDeleted"] as const;

type Option = typeof LOADING[number] | "limit" | "offset" | "lock" | "page" | "size" | "after" | "chunkSize";

/** What the last argument may hold. It never has a filter, which would replace that of the name. */
export const OPTIONS: Readonly<Record<Form, readonly Option[]>> = {
  find: [...LOADING, "limit", "offset", "lock", "page", "size"],
  findOne: [...LOADING, "lock"],
  first: [...LOADING, "lock"],
  top: [...LOADING, "lock"],
  count: ["withDeleted"],
  exists: ["withDeleted"],
  delete: [],
  stream: [...LOADING, "limit", "chunkSize"],
  slice: [...LOADING, "page", "size"],
  scroll: [...LOADING, "size", "after"],
};

/** Whether a name may end in `OrderBy`. */
export function isSortable({ form }: Prefix): boolean {
  return OPTIONS[form].includes("orderBy");
}
