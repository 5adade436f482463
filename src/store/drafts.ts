// What a save does with its arguments before it touches the database.
import { refuse } from "../changes/match.ts";
import { invalid } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { countRows, fieldsOf, flatten } from "../rows/flatten.ts";
import { hasId, keyOf, type Row } from "../rows/row.ts";
import type { Context } from "./context.ts";
import { copyOf } from "./copy.ts";
import { type EventSource, pullEvents } from "./events.ts";
import { hooksOf, runHooks } from "./lifecycle.ts";

export type Intent = "save" | "insert" | "update" | "upsert";

export interface Item extends EventSource {
  /** `either` is an upsert that has to look. */
  readonly action: "insert" | "update" | "either";
}

const MAX_ROWS = 1_000_000;

export function checkSize({ root }: Model, rows: number): void {
  if (rows > MAX_ROWS) {
    throw invalid(`Cannot save ${root.name}`, [], `one write takes at most 1,000,000 rows, not ${rows}; split it`);
  }
}

/** Refuses a root whose id, as `cells` spell it, is among those `seen` in its batch, and otherwise adds it. */
export function checkOnce(seen: Set<unknown>, root: Row, cells: Row["cells"]): void {
  const { id } = root.table, key = keyOf(cells, id);
  if (seen.has(key)) refuse(root, id[0]!.field, "it is in the batch twice; pass it once");
  seen.add(key);
}

function actionOf(model: Model, argument: unknown, intent: Intent): Item["action"] {
  if (intent === "insert" || intent === "update") return intent;
  const { isNew } = model.options;
  if (intent === "save" && isNew) return isNew(argument) ? "insert" : "update";
  const fields = fieldsOf(model, argument);
  const lacks = (model.version ? [model.version] : model.idFields).some(({ name }) => (fields[name] ?? null) === null);
  return lacks ? "insert" : intent === "upsert" && !model.version ? "either" : "update";
}

export async function prepare(
  context: Context,
  model: Model,
  args: readonly unknown[],
  intent: Intent,
): Promise<Item[]> {
  const hooks = hooksOf(context, model, "beforeSave"), items: Item[] = [], ids = new Set<unknown>();
  const actions = args.map((argument) => actionOf(model, argument, intent));
  checkSize(
    model,
    args.reduce<number>((sum, each, i) => actions[i] === "insert" ? sum + 1 + countRows(model.shape, each) : sum, 0),
  );
  // What afterSave gets shares its transient fields with the draft.
  const exposed = hooks.length || hooksOf(context, model, "beforeWrite").length ||
    model.hasTransient && hooksOf(context, model, "afterSave").length;
  for (const [i, argument] of args.entries()) {
    const action = actions[i]!, copies = exposed ? new Map() : undefined;
    let draft = copies ? copyOf(argument, copies) : argument;
    if (hooks.length) {
      draft = await runHooks(context, model, "beforeSave", hooks, draft, { isNew: action === "insert" });
    }
    const root = flatten(model, draft);
    if (hasId(root)) checkOnce(ids, root, root.cells);
    items.push({ ...pullEvents(context, model, { argument, draft, root }, copies), action });
  }
  return items;
}
