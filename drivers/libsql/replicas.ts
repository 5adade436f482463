// What is needed when the server is a replica, which a client cannot tell beforehand.
import { judge, messageOfPrimary } from "./classify.ts";
import { command, type Handle, type Input } from "./client.ts";

/**
 * A replica answers a request by itself if it has only selects, BEGIN and COMMIT. With these in it, the request goes to
 * the primary. They take no lock, and a token that may only read is allowed them.
 */
export const TO_PRIMARY: readonly Input[] = [command("savepoint rootball"), command("release rootball")];

const TRIGGER_WITH_TEXT = "select 1 from sqlite_master where type = 'trigger' and instr(sql, quote(?1)) limit 1";

/**
 * A replica passes on the primary's message without its code. That of a trigger's `raise` is any text that the
 * trigger's author chose, so it is known by looking for that text in the triggers.
 */
export async function noticeRaise(handle: Handle, error: unknown): Promise<void> {
  const message = messageOfPrimary(error);
  if (message === undefined) return;
  const found = await handle.execute({ sql: TRIGGER_WITH_TEXT, args: [message] }).catch(() => undefined);
  if (found?.rows.length) judge(error, "check");
}
