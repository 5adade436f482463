// Finds which writes of a save have to wait for which, under the constraints of its tables.
import { awaitsId, type NextRow } from "../changes/next_row.ts";
import { groupBy } from "../collections.ts";
import type { Column, Table } from "../mapping/model.ts";
import type { Dialect } from "../seam/dialect.ts";
import { type Constraints, type ForeignKey, isExpression, type Unique } from "./constraints.ts";
import { type Answers, questionOf, writesUnder } from "./expressions.ts";
import { comparable, type Held, isCell, type Operation, type State, stateAfter, stateBefore } from "./operations.ts";

/** `then` cannot run before `first`. */
interface Wait {
  readonly first: Operation;
  readonly then: Operation;
}

export type Dependency =
  & Wait
  & (
    /** `first` frees a unique value that `then` takes. */
    | { readonly reason: "frees"; readonly constraint: Unique }
    /** `first` drops a reference to a row that `then` removes. */
    | { readonly reason: "unlinks"; readonly constraint: ForeignKey }
    /** `first` makes the row that `then` refers to. */
    | { readonly reason: "provides"; readonly constraint: ForeignKey }
    /** `first` inserts a given id, which would put the id that is made for `then` out of reach. */
    | { readonly reason: "numbers"; readonly constraint: { readonly name: string } }
  );

/** A write, with what its row holds in some columns as text, before and after. NULL has no text. */
interface Transition {
  readonly write: Operation;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

type Reader = (write: Operation, state: State) => string | undefined;

function statesOf(writes: readonly Operation[], read: Reader): Transition[] {
  return writes.map((write) => {
    const before = stateBefore(write);
    const after = stateAfter(write);
    return { write, before: before && read(write, before), after: after && read(write, after) };
  });
}

function transitionsOf(writes: readonly Operation[], read: Reader): Transition[] {
  return statesOf(writes, read).filter(({ before, after }) => before !== after);
}

type Side = "before" | "after";

/** A wait for each two writes in which one side of the first is the same value as one side of the second. */
function meetings(
  [firsts, firstSide]: [readonly Transition[], Side],
  [thens, thenSide]: [readonly Transition[], Side],
): Wait[] {
  const byValue = groupBy(firsts, (transition) => transition[firstSide]);
  return thens.flatMap(({ write: then, [thenSide]: value }) => {
    const met = value === undefined ? [] : byValue.get(value) ?? [];
    return met.filter(({ write }) => write !== then).map(({ write: first }) => ({ first, then }));
  });
}

/** Makes the function that spells a held value. Each awaited id gets a number, which no cell is spelt as. */
function speller(): (column: Column, held: Held) => string | number | null {
  const awaited = new Map<NextRow, number>();
  return (column, held) => {
    if (isCell(held)) return comparable(column, held);
    const number = awaited.get(held) ?? awaited.size;
    awaited.set(held, number);
    return number;
  };
}

type Speller = ReturnType<typeof speller>;

/** Reads one side of a foreign key. A NULL in it switches the key off. */
function readerOf(columns: readonly Column[], spell: Speller): Reader {
  return (_, state) => {
    const values = columns.map((column) => spell(column, state(column)));
    return values.includes(null) ? undefined : JSON.stringify(values);
  };
}

function referenceDependencies(constraint: ForeignKey, writes: readonly Operation[], spell: Speller): Dependency[] {
  const { mapped, table, target } = constraint;
  if (!mapped) return [];
  // A reference that stays has to be undone and made again, if what it refers to passes from one row to another.
  const ownWrites = writes.filter((write) => write.table === table);
  const referrers = (constraint.isToParent ? transitionsOf : statesOf)(ownWrites, readerOf(mapped.columns, spell));
  const targets = transitionsOf(writes.filter((write) => write.table === target), readerOf(mapped.targets, spell));
  const provided = meetings([targets, "after"], [referrers, "after"]);
  const unlinked = meetings([referrers, "before"], [targets, "before"]);
  return [
    ...provided.map((wait): Dependency => ({ ...wait, reason: "provides", constraint })),
    ...unlinked.map((wait): Dependency => ({ ...wait, reason: "unlinks", constraint })),
  ];
}

/** The rows among `updates` whose reference is to a value that passes from one row to another, with its columns. */
export function heldReferences(
  { foreignKeys }: Constraints,
  writes: readonly Operation[],
  updates: (table: Table) => readonly Operation[],
): { readonly write: Operation; readonly columns: readonly Column[] }[] {
  const spell = speller();
  return foreignKeys.filter(({ isToParent }) => !isToParent).flatMap(({ mapped, table, target }) => {
    if (!mapped) return [];
    const targets = transitionsOf(writes.filter((write) => write.table === target), readerOf(mapped.targets, spell));
    const freed = new Set(targets.flatMap(({ before }) => before ?? []));
    const passing = new Set<unknown>(targets.flatMap(({ after }) => after && freed.has(after) ? after : []));
    const referrers = passing.size ? statesOf(updates(table), readerOf(mapped.columns, spell)) : [];
    const held = referrers.filter(({ before, after }) => before === after && passing.has(before));
    return held.map(({ write }) => ({ write, columns: mapped.columns }));
  });
}

/** The transitions as an index sees them that ignores case, by a collation or a type. Waiting in vain does no harm. */
function withoutCase(exact: readonly Transition[]): Transition[] {
  const folded = exact.map(({ write, before, after }) => {
    return { write, before: before?.toLowerCase(), after: after?.toLowerCase() };
  });
  const hasCase = exact.some(({ before, after }, i) => before !== folded[i]?.before || after !== folded[i]?.after);
  return hasCase ? folded.filter(({ before, after }) => before !== after) : [];
}

/** `uses` is one index, as each of the fields that are stored in its table sees it. */
function uniqueDependencies(
  uses: readonly Unique[],
  writes: readonly Operation[],
  answers: Answers,
  spell: Speller,
): Dependency[] {
  const entryOf = ({ parts, where, nullsClash }: Unique): Reader => (write, state) => {
    if (where && answers.get(questionOf(where, write, state).key) !== "1") return undefined;
    const values = parts.map((part) =>
      isExpression(part) ? answers.get(questionOf(part, write, state).key) ?? null : spell(part, state(part))
    );
    return values.includes(null) && !nullsClash ? undefined : JSON.stringify(values);
  };
  const exact = uses.flatMap((unique) => transitionsOf(writesUnder(unique, writes), entryOf(unique)));
  const waits = [exact, withoutCase(exact)].flatMap((all) => meetings([all, "before"], [all, "after"]));
  return waits.flatMap((wait) => {
    const constraints = uses.filter(({ table }) => table === wait.first.table);
    return constraints.map((constraint): Dependency => ({ ...wait, reason: "frees", constraint }));
  });
}

export function dependenciesOf(
  dialect: Dialect,
  constraints: Constraints,
  writes: readonly Operation[],
  answers: Answers,
): Dependency[] {
  const spell = speller();
  const indexes = groupBy(constraints.uniques, ({ table, name }) => `${dialect.table(table)} ${name}`);
  return [
    ...constraints.foreignKeys.flatMap((key) => referenceDependencies(key, writes, spell)),
    ...[...indexes.values()].flatMap((uses) => uniqueDependencies(uses, writes, answers, spell)),
  ];
}

/**
 * Keeps rows with given ids ahead of those whose made ids their children need. One that waits for nothing is anyway.
 */
export function idDependencies(writes: readonly Operation[], others: readonly Dependency[]): Dependency[] {
  const waiting = new Set(others.map(({ then }) => then));
  const inserts = writes.flatMap((write) => write.verb === "insert" && write.table.children.length ? [write] : []);
  return [...groupBy(inserts, ({ table }) => table)].flatMap(([table, own]) => {
    const constraint = { name: `the ids of ${table.name}` };
    const made = own.filter(({ row }) => awaitsId(row));
    const given = own.filter((write) => !awaitsId(write.row) && waiting.has(write));
    return given.flatMap((first) => made.map((then): Dependency => ({ first, then, reason: "numbers", constraint })));
  });
}

/**
 * Whether the plain order keeps a dependency. Most foreign keys are checked at the end of a statement, so unless
 * `isStrict`, two writes of one statement count as in order for those.
 */
export function isInPlainOrder({ first, then, reason }: Dependency, isStrict: boolean): boolean {
  return first.rank < then.rank || first.rank === then.rank && reason !== "frees" && !isStrict;
}
