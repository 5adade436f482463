// From ordered steps to the statements of one atomic batch.
import { itemAt } from "../collections.ts";
import { storedId } from "../query/ids.ts";
import { checkRoots } from "../query/lock.ts";
import { cellAt } from "../rows/row.ts";
import type { Statement } from "../seam/statement.ts";
import { clearStatement, deleteStatements } from "./delete_rows.ts";
import { checkDefaultsStatement, insertCommands } from "./insert.ts";
import { madeAlong } from "./made_ids.ts";
import type { Check, Step } from "./step.ts";
import { parkCommands, updateCommands } from "./update.ts";
import { type Command, commandsOf, type Writer } from "./writer.ts";

function checkStatement({ dialect, model }: Writer, { roots, locks }: Check): Statement {
  const { version } = model;
  const versions = version && roots.map(({ raw }) => cellAt(raw, version.column));
  const selection = { ids: roots.map(storedId), versions, withDeleted: true };
  return checkRoots(dialect, model, selection, locks ? "write" : undefined);
}

function commandsOfStep(writer: Writer, step: Step): Command[] {
  switch (step.verb) {
    case "check":
      return commandsOf([checkStatement(writer, step)]);
    case "delete":
      return commandsOf(deleteStatements(writer, step));
    case "clear":
      return commandsOf([clearStatement(writer, step.table, { storedIds: step.roots.map(storedId) })]);
    case "park":
      return parkCommands(writer, step);
    case "update":
      return updateCommands(writer, step);
    case "checkDefaults":
      return commandsOf([checkDefaultsStatement(writer, step)]);
    case "insert":
      return insertCommands(writer, step);
  }
}

/** The commands of the steps, and the writer for what follows them in the batch, which knows every made id. */
export function writeSteps(
  { dialect, model, returning }: Omit<Writer, "made">,
  steps: readonly Step[],
): { readonly commands: readonly Command[]; readonly writer: Writer } {
  const writers = madeAlong(dialect, steps).map((made): Writer => ({ dialect, model, made, returning }));
  return {
    commands: steps.flatMap((step, i) => commandsOfStep(itemAt(writers, i), step)),
    writer: itemAt(writers, -1),
  };
}
