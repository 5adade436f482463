// Finds out what the model does not tell of an aggregate's tables. An ordinary write needs none of it.
import type { Model } from "../mapping/model.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { isInTransaction } from "../transactions/scope.ts";
import { type Constraints, constraintsOf, constraintsQuery } from "../write/constraints.ts";
import { type Answers, answersOf, openQuestions, questionsStatement } from "../write/expressions.ts";
import type { Operation } from "../write/operations.ts";
import { type Sieve, SIEVES } from "../write/sieves.ts";
import type { Context, Learnt } from "./context.ts";

const NOTHING: Learnt = {
  hasDefaults: false,
  sieve: "key",
  constraints: undefined,
  checksEachRow: false,
  answers: new Map(),
};

/** A condition such as `where main` has two answers, but `lower(name)` has one for each name. */
const MAX_ANSWERS = 1000;

export function learntOf({ learnt }: Context, model: Model): Learnt {
  return learnt.get(model) ?? NOTHING;
}

export function learn(context: Context, model: Model, facts: Partial<Learnt>): void {
  context.learnt.set(model, { ...learntOf(context, model), ...facts });
}

/** Goes on to the sieve after one that has failed, and tells whether there is one. */
export function learnNextSieve(context: Context, model: Model, failed: Sieve): boolean {
  const sieve = SIEVES[SIEVES.indexOf(failed) + 1];
  // The last one does not serve wherever an earlier one does, so the next write starts over.
  learn(context, model, { sieve: sieve ?? NOTHING.sieve });
  return !!sieve;
}

/** A read that only helps to find an order. If it fails, the write goes on without, and so does its transaction. */
async function tryRead({ scope }: Context, query: Statement): Promise<Result["rows"] | undefined> {
  try {
    const [result] = await (isInTransaction(scope)
      ? scope.transaction((inner) => inner.read([query]))
      : scope.read([query]));
    return result?.rows;
  } catch {
    return undefined;
  }
}

/** Reads the constraints, each time anew, since a refusal may be that of one which was added after the last reading. */
export async function learnConstraints(context: Context, model: Model): Promise<void> {
  const query = constraintsQuery(context.dialect, model);
  const rows = query && await tryRead(context, query);
  if (rows) learn(context, model, { constraints: constraintsOf(context.dialect, model, rows) });
}

/** The answers that the order of some writes depends on. Those that depend on mapped columns alone are remembered. */
export async function answersFor(
  context: Context,
  model: Model,
  constraints: Constraints,
  writes: readonly Operation[],
): Promise<Answers> {
  const { answers } = learntOf(context, model);
  const questions = openQuestions(constraints, writes, answers);
  const rows = questions.length ? await tryRead(context, questionsStatement(context.dialect, questions)) : undefined;
  if (!rows) return answers;
  const found = answersOf(questions, rows);
  const lasting = found.filter(([{ expression }]) => !expression.unmapped.length);
  const entriesOf = (pairs: typeof found) => pairs.map(([{ key }, answer]) => [key, answer] as const);
  learn(context, model, { answers: new Map([...answers, ...entriesOf(lasting)].slice(-MAX_ANSWERS)) });
  return new Map([...answers, ...entriesOf(found)]);
}
