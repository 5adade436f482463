// What a save does with its arguments before it touches the database.
import { invalid } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { rootCells } from "../rows/baseline.ts";
import { countRows, draftRows, fieldsOf } from "../rows/draft_rows.ts";
import { hasId, idKey, keyOf } from "../rows/keys.ts";
import { cannotSave } from "../rows/messages.ts";
import { type Cells, type DraftRow, mapRows } from "../rows/row.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import type { Cell } from "../seam/cell.ts";
import type { Context } from "./context.ts";
import { type Copies, copyOf } from "./copy.ts";
import { heldWhenCopied, type Pulled, pullEvents } from "./events.ts";
import { hooksOf, runHooks } from "./hooks.ts";
import { isPartial } from "./remembered.ts";

/** Which method was called. */
export type Intent = "save" | "insert" | "update" | "upsert";

/** `either` is an upsert that has to look. */
export type Action = "insert" | "update" | "either";

/** One argument of a save, after its `beforeSave` hooks and its checks. */
export interface Prepared {
  readonly action: Action;
  /** What the caller passed, and the draft that the hooks made of it. */
  readonly argument: unknown;
  readonly value: unknown;
  readonly root: DraftRow;
  readonly pulled: Pulled;
}

const MAX_ROWS = 1_000_000;

export function checkSize({ root }: Model, rows: number): void {
  if (rows <= MAX_ROWS) return;
  throw invalid(`Cannot save ${root.name}`, [], `one write takes at most 1,000,000 rows, not ${rows}; split it`);
}

/** Refuses a root whose id, as `cells` spell it, is among those `seen` in its batch, and otherwise adds it. */
export function checkOnce({ root: { id } }: Model, seen: Set<Cell>, root: DraftRow, cells: Cells): void {
  const key = keyOf(cells, id);
  if (seen.has(key)) cannotSave(root, id[0].field, "it is in the batch twice; pass it once");
  seen.add(key);
}

function actionOf(model: Model, argument: unknown, intent: Intent): Action {
  if (intent === "insert" || intent === "update") return intent;
  const { options: { isNew }, version, idFields } = model;
  if (intent === "save" && isNew) return isNew(argument) ? "insert" : "update";
  const fields = fieldsOf(model, argument);
  const marksOfStored = version ? [version] : idFields;
  if (marksOfStored.some(({ name }) => fields[name] === undefined || fields[name] === null)) return "insert";
  return intent === "upsert" && !version ? "either" : "update";
}

/** Whether any hook could reach the argument. What `afterSave` gets shares its transient fields with the draft. */
function isExposed(context: Context, model: Model): boolean {
  const has = (name: "beforeSave" | "beforeWrite" | "afterSave") => hooksOf(context, model, name) !== undefined;
  return has("beforeSave") || has("beforeWrite") || model.hasTransient && has("afterSave");
}

export async function prepareDrafts(
  context: Context,
  model: Model,
  args: readonly unknown[],
  intent: Intent,
): Promise<Prepared[]> {
  const decided = args.map((argument) => ({ argument, action: actionOf(model, argument, intent) }));
  if (decided.some(({ argument, action }) => action !== "insert" && isPartial(argument))) {
    const problem =
      `it has only the fields of a "select", so the others would be erased; load it whole, or use modify()`;
    throw invalid(`Cannot save ${model.root.name}`, [], problem);
  }
  // An insert that is too large is refused before the work of checking it.
  const inserts = decided.filter(({ action }) => action === "insert");
  checkSize(model, inserts.reduce((sum, { argument }) => sum + 1 + countRows(model.shape, argument), 0));

  const hooks = hooksOf(context, model, "beforeSave");
  const needsCopies = isExposed(context, model);
  const ids = new Set<Cell>();
  const drafts: Prepared[] = [];
  for (const { argument, action } of decided) {
    const copies: Copies | undefined = needsCopies ? new Map() : undefined;
    const copy = copies ? copyOf(argument, copies) : argument;
    const copied = heldWhenCopied(model, argument, copy);
    const draft = hooks ? await runHooks(context, model, hooks, copy, { isNew: action === "insert" }) : copy;
    const root = draftRows(model, draft);
    if (hasId(root)) checkOnce(model, ids, root, root.cells);
    const pulled = pullEvents(context, model, { argument, draft, root, copies, copied });
    drafts.push({ action, argument, value: draft, root, pulled });
  }
  return drafts;
}

/** The draft of a `modify`, with the id and the version of what was loaded, since its callback may return neither. */
export function asChangeOf(model: Model, loaded: Snapshot, draft: Prepared): Prepared {
  const { root: table, version } = model;
  const { root } = draft;
  const stored = rootCells(model, loaded);
  const inherited = [...hasId(root) ? [] : table.id, ...version?.columns ?? []];
  const cells = [...root.cells];
  for (const { at } of inherited) cells[at] ??= stored[at];
  const completed = inherited.every(({ at }) => cells[at] === root.cells[at])
    ? root
    : mapRows<DraftRow, DraftRow>(root, (row, tree) => ({ ...row, ...tree, cells: row === root ? cells : row.cells }));
  if (idKey(completed) !== keyOf(stored, table.id)) {
    cannotSave(completed, table.id[0].field, "modify() cannot change the id; insert a new aggregate");
  }
  return { ...draft, root: completed };
}
