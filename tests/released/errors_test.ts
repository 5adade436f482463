import assert from "node:assert/strict";
import {
  AfterCommitError,
  ConstraintError,
  DatabaseError,
  MappingError,
  NotFoundError,
  OptimisticLockError,
  QueryError,
  RootballError,
  ValidationError,
} from "@rootball/core";

Deno.test("each class of error keeps its name and its code", () => {
  const errors: [error: Error, name: string, code: string][] = [
    [new RootballError("OWN", "failed"), "RootballError", "OWN"],
    [new MappingError("orders.id", "failed"), "MappingError", "MAPPING"],
    [new ValidationError("failed", []), "ValidationError", "VALIDATION"],
    [new OptimisticLockError("failed"), "OptimisticLockError", "OPTIMISTIC_LOCK"],
    [new NotFoundError("failed"), "NotFoundError", "NOT_FOUND"],
    [new ConstraintError("unique", "failed"), "ConstraintError", "CONSTRAINT"],
    [new QueryError("failed"), "QueryError", "QUERY"],
    [new DatabaseError("failed"), "DatabaseError", "DATABASE"],
    [new DatabaseError("failed", { code: "COMMIT_UNKNOWN" }), "DatabaseError", "COMMIT_UNKNOWN"],
    [new AfterCommitError("orders", 1, new Error("failed")), "AfterCommitError", "AFTER_COMMIT"],
  ];
  for (const [error, name, code] of errors) {
    assert.ok(error instanceof RootballError, name);
    assert.deepEqual([error.name, error.code], [name, code]);
  }
});
