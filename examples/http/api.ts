// An HTTP API for orders, written against Request and Response alone. It has no authentication.
import { z } from "zod";
import {
  aggregate,
  ConstraintError,
  createStore,
  type Driver,
  NotFoundError,
  OptimisticLockError,
  QueryError,
  type Repository,
  sql,
  ValidationError,
} from "@rootball/core";
import { createSchema } from "@rootball/core/schema";

const Order = z.object({
  id: z.uuid(),
  version: z.int(),
  reference: z.string().min(1).max(40),
  lines: z.array(z.object({ sku: z.string().min(1), quantity: z.int().positive() })).max(100),
});
const orderAggregate = aggregate("orders", Order, { version: "version" });

type Order = z.infer<typeof Order>;
type Orders = Repository<typeof orderAggregate>;

/** Creates the tables, unless they exist. */
export async function migrate(driver: Driver): Promise<void> {
  const store = createStore(driver);
  await createSchema(store, [orderAggregate]);
  await store.execute(sql`create unique index if not exists orders_reference on orders (reference)`);
}

const etagOf = (order: Order) => `"${order.version}"`;
const problem = (status: number, error: string, headers = {}) => Response.json({ error }, { status, headers });
const present = (order: Order, status = 200, headers = {}) =>
  Response.json(order, { status, headers: { ...headers, etag: etagOf(order) } });

/** The fields that a client may set. `save` validates them. */
async function fieldsOf(request: Request): Promise<Pick<Order, "reference" | "lines">> {
  const { reference, lines } = Object(await request.json());
  return { reference, lines };
}

async function collection(orders: Orders, request: Request, query: URLSearchParams): Promise<Response> {
  if (request.method === "POST") {
    const order = await orders.insert(await fieldsOf(request));
    return present(order, 201, { location: `/orders/${order.id}` });
  }
  if (request.method !== "GET") return problem(405, "Use GET or POST", { allow: "GET, POST" });
  const sku = query.get("sku");
  return Response.json(
    await orders.scroll({
      where: sku === null ? {} : { lines: { some: { sku } } },
      orderBy: [{ reference: "asc" }],
      size: Math.min(Number(query.get("size") ?? 20), 100),
      after: query.get("after") ?? undefined,
    }),
  );
}

async function item(orders: Orders, request: Request, id: string): Promise<Response> {
  const { method, headers } = request;
  if (method === "GET") return present(await orders.getById(id));
  if (method !== "PUT" && method !== "DELETE") {
    return problem(405, "Use GET, PUT or DELETE", { allow: "GET, PUT, DELETE" });
  }
  const tags = headers.get("if-match")?.split(",").map((tag) => tag.trim());
  if (!tags) return problem(428, "Send the order's ETag as If-Match");
  const current = await orders.getById(id);
  if (!tags.includes(etagOf(current)) && !tags.includes("*")) {
    return problem(412, `The order's ETag is now ${etagOf(current)}; get it again`);
  }
  // Both writes check the version again, so a change since the load is a 412 too.
  if (method === "PUT") {
    return present(await orders.update({ ...current, ...await fieldsOf(request) }, { baseline: current }));
  }
  await orders.delete(current);
  return new Response(null, { status: 204 });
}

/** Answers one request. A store opens nothing, so one for each request is cheap. */
export async function handle(request: Request, driver: Driver): Promise<Response> {
  const { pathname, searchParams } = new URL(request.url), route = /^\/orders(?:\/([^/]+))?$/.exec(pathname);
  if (!route) return problem(404, "Use /orders or /orders/<id>");
  const orders = createStore(driver).repository(orderAggregate), id = route[1];
  try {
    return await (id ? item(orders, request, id) : collection(orders, request, searchParams));
  } catch (error) {
    // A stored row that does not load is not the client's fault.
    const badBody = error instanceof SyntaxError || error instanceof ValidationError && error.phase === "save";
    if (badBody || error instanceof QueryError) return problem(400, (error as Error).message);
    if (error instanceof NotFoundError) return problem(404, error.message);
    if (error instanceof ConstraintError && error.kind === "unique") return problem(409, "The reference is taken");
    if (error instanceof OptimisticLockError) return problem(412, "The order has changed; get it again");
    console.error(error);
    return problem(500, "The request failed; see the server's log");
  }
}
