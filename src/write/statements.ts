// From ordered steps to the statements of one atomic batch.
import { itemAt } from "../collections.ts";
import { storedId } from "../query/ids.ts";
import { checkRoots } from "../query/lock.ts";
import { cellAt } from "../rows/row.ts";
import type { Statement } from "../seam/statement.ts";
import { expectRows, stopWhere } from "../sql/guards.ts";
import { clearStatements, deleteStatements } from "./delete_rows.ts";
import { checkDefaultsStatement, insertCommands } from "./insert.ts";
import { amongRowsSql } from "./lookup.ts";
import { madeAlong } from "./made_ids.ts";
import { checkHiddenStatement } from "./owners.ts";
import type { Check, Step, Verify } from "./step.ts";
import { parkCommands, shiftStatements, supplyCommands, updateCommands } from "./update.ts";
import { type Command, commandsOf, type Writer } from "./writer.ts";

function checkStatement({ dialect, model }: Writer, { roots, locks }: Check): Statement {
  const { version } = model;
  const versions = version && roots.map(({ raw }) => cellAt(raw, version.column));
  const selection = { ids: roots.map(storedId), versions, withDeleted: true };
  return checkRoots(dialect, model, selection, locks ? "write" : undefined);
}

function verifyStatement(writer: Writer, { table, rows, columns }: Verify): Statement {
  const { dialect } = writer;
  return expectRows(
    dialect,
    rows.length,
    (b) => `from ${dialect.table(table)} where ${amongRowsSql(b, writer, table, rows, columns)}`,
  );
}

function checkActionsStatements({ dialect, model }: Writer): Statement[] {
  const { constraints } = dialect;
  return constraints ? [stopWhere(dialect, "actions", ({ bind }) => constraints.hasActions(model.tables, bind))] : [];
}

function commandsOfStep(writer: Writer, step: Step): Command[] {
  switch (step.verb) {
    case "check":
      return commandsOf([checkStatement(writer, step)]);
    case "delete":
      return commandsOf(deleteStatements(writer, step));
    case "verify":
      return commandsOf([verifyStatement(writer, step)]);
    case "checkHidden":
      return commandsOf([checkHiddenStatement(writer, step.table, { storedIds: step.roots.map(storedId) })]);
    case "checkActions":
      return commandsOf(checkActionsStatements(writer));
    case "clear":
      return commandsOf(clearStatements(writer, step.table, { storedIds: step.roots.map(storedId) }));
    case "shift":
      return commandsOf(shiftStatements(writer, step));
    case "supply":
      return supplyCommands(writer, step);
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
  target: Omit<Writer, "made">,
  steps: readonly Step[],
): { readonly commands: readonly Command[]; readonly writer: Writer } {
  const writers = madeAlong(target.dialect, steps).map((made): Writer => ({ ...target, made }));
  return {
    commands: steps.flatMap((step, i) => commandsOfStep(itemAt(writers, i), step)),
    writer: itemAt(writers, -1),
  };
}
