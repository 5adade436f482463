import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ValidationError } from "@rootball/core";
import { testLibsql } from "../support/databases.ts";

const definition = aggregate("users", z.object({ id: z.string(), roles: z.array(z.object({ name: z.string() })) }));
const TABLES = `
  create table users (id text collate nocase primary key);
  create table users_roles (users_id text, roles_index integer, name text)`;

testLibsql("a delete by another spelling of the id takes the children along", async (db) => {
  await db.exec(TABLES);
  const users = db.store.repository(definition);
  await users.insert({ id: "ada", roles: [{ name: "admin" }] });
  assert.equal(await users.deleteById("ADA"), true);
  assert.deepEqual(await users.insert({ id: "ada", roles: [] }), { id: "ada", roles: [] });
});

testLibsql("a batch refuses one aggregate under two spellings of its id", async (db) => {
  await db.exec(TABLES);
  const users = db.store.repository(definition);
  await users.insert({ id: "ada", roles: [] });
  const error = await users.saveAll(["ada", "ADA"].map((id) => ({ id, roles: [{ name: id }] }))).catch((error) =>
    error
  );
  assert.deepEqual((await users.getById("ada")).roles, []);
  assert.ok(error instanceof ValidationError);
});
