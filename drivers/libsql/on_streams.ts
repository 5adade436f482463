// Reads and batches for a client whose `fetch` may send a request twice.
//
// A write never travels in a stream's first request, so a second copy of it is refused. Every read and write leaves its
// stream open for the next write, and only a write that finds none spends a round trip on opening one.
import { itemAt, type Result, type Statement } from "../../src/seam/mod.ts";
import { doubtGateway, isAnswerTooLarge, isStreamGone, judge, judgeUnsent } from "./classify.ts";
import { command, type Input, inputOf, resultOf, type Rows } from "./client.ts";
import { noticeRaise, TO_PRIMARY } from "./replicas.ts";
import { closeSpares, inTurn, keep, type Stream, type Streams, takeSpare } from "./streams.ts";

/** Sends the first request of a stream: the client's BEGIN, a COMMIT that ends it, and then `inputs`. */
async function open({ client }: Streams, inputs: readonly Input[]): Promise<{ stream: Stream; answers: Rows[] }> {
  const stream = await client.transaction("deferred");
  try {
    return { stream, answers: await stream.batch([command("commit"), ...inputs]) };
  } catch (error) {
    stream.close();
    throw error;
  }
}

async function readOnAny(streams: Streams, inputs: Input[]): Promise<Rows[]> {
  const spare = takeSpare(streams);
  if (spare) {
    try {
      return await spare.batch(inputs);
    } catch (error) {
      if (!isStreamGone(error)) throw error;
      closeSpares(streams);
    } finally {
      keep(streams, spare);
    }
  }
  const { stream, answers } = await open(streams, inputs);
  keep(streams, stream);
  return answers;
}

export async function readOnStream(streams: Streams, input: Input, stale: boolean): Promise<Rows> {
  const inputs = stale ? [input] : [...TO_PRIMARY, input];
  const answers = await inTurn(streams, () => readOnAny(streams, inputs));
  return itemAt(answers, -1);
}

/**
 * Each statement runs only if the one before it has succeeded, so a failure leaves the transaction open. The client
 * sends what it is given in one tick as one request, so the rollback costs nothing. After a commit it merely fails.
 */
async function commitOn(streams: Streams, stream: Stream, inputs: readonly Input[]): Promise<Rows[]> {
  const [batch, rollback] = await Promise.allSettled([
    stream.batch([command("begin immediate"), ...inputs, command("commit")]),
    stream.batch([command("rollback")]),
  ]);
  const isUndone = rollback.status === "fulfilled";
  if (batch.status === "fulfilled" || isUndone) keep(streams, stream);
  else stream.close();
  if (batch.status === "fulfilled") return batch.value.slice(1, -1);

  const error: unknown = batch.reason;
  if (isAnswerTooLarge(error) && !isUndone) judge(error, "lost");
  doubtGateway(error);
  throw error;
}

async function commitOnNew(streams: Streams, inputs: readonly Input[]): Promise<Rows[]> {
  const { stream } = await open(streams, []).catch((error) => {
    judgeUnsent(error);
    throw error;
  });
  return await commitOn(streams, stream, inputs);
}

/**
 * A stream is gone both when the server has ended it and when an earlier copy of this request has used its baton. So
 * the batch is sent again only if it cannot succeed twice, and if it then fails, that may be because of the first copy.
 */
async function commitOnAny(streams: Streams, inputs: readonly Input[], guarded: boolean): Promise<Rows[]> {
  const spare = takeSpare(streams);
  if (!spare) return await commitOnNew(streams, inputs);
  try {
    return await commitOn(streams, spare, inputs);
  } catch (error) {
    if (!isStreamGone(error)) throw error;
    closeSpares(streams);
    if (!guarded) throw error;
    return await commitOnNew(streams, inputs).catch(() => Promise.reject(error));
  }
}

/** Runs statements as one transaction, at most once. */
export async function batchOnStream(
  streams: Streams,
  statements: readonly Statement[],
  guarded = false,
): Promise<Result[]> {
  const inputs = statements.map(inputOf);
  const answers = await inTurn(streams, () => commitOnAny(streams, inputs, guarded)).catch(async (error) => {
    await noticeRaise(streams.client, error);
    throw error;
  });
  return answers.map(resultOf);
}
