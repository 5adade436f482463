/** The base of every error that Rootball throws. The driver's own error, if any, is its `cause`. */
export class RootballError extends Error {
  /** A stable name for the kind of failure. */
  readonly code: string;

  /** Makes an error with a stable `code`. */
  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = "RootballError";
    this.code = code;
  }
}

/** A schema and its options cannot be stored. Code: `MAPPING`. */
export class MappingError extends RootballError {
  /** Makes an error for the field at the dotted `path`. */
  constructor(path: string, problem: string) {
    super("MAPPING", `Cannot map "${path}": ${problem}`);
    this.name = "MappingError";
  }
}

/** One thing that is wrong with a value, in the form of zod's issues. */
export interface Issue {
  /** zod's code, or `"custom"` for Rootball's own checks. */
  readonly code?: string;
  /** The way from the root to the value. */
  readonly path: readonly PropertyKey[];
  /** What is wrong. */
  readonly message: string;
}

/** A draft, or a stored row, does not fit its schema. Code: `VALIDATION`. */
export class ValidationError extends RootballError {
  /** Everything that is wrong. The message repeats the first few. */
  readonly issues: readonly Issue[];
  /** `"save"` if the fault is in what the caller gave, and `"load"` if it is in what the database holds. */
  readonly phase: "save" | "load";

  /** Makes an error that says what `failed`, then lists the issues. */
  constructor(failed: string, issues: readonly Issue[], options?: ErrorOptions & { phase?: "save" | "load" }) {
    const found = issues.slice(0, 3).map(({ path, message }) =>
      path.length ? `${path.map(String).join(".")}: ${message}` : message
    );
    super("VALIDATION", `${failed}: ${found.join("; ")}`, options);
    this.name = "ValidationError";
    this.issues = issues;
    this.phase = options?.phase ?? "save";
  }
}

/** The aggregate was changed or deleted since it was loaded. Code: `OPTIMISTIC_LOCK`. */
export class OptimisticLockError extends RootballError {
  /** Makes the error. */
  constructor(message: string, options?: ErrorOptions) {
    super("OPTIMISTIC_LOCK", message, options);
    this.name = "OptimisticLockError";
  }
}

/** No aggregate has the id. Code: `NOT_FOUND`. */
export class NotFoundError extends RootballError {
  /** Makes the error. */
  constructor(message: string) {
    super("NOT_FOUND", message);
    this.name = "NotFoundError";
  }
}

/** The database refused a write. Code: `CONSTRAINT`. */
export class ConstraintError extends RootballError {
  /** The kind of constraint that was broken. */
  readonly kind: "unique" | "foreignKey" | "notNull" | "check";

  /** Makes the error. */
  constructor(kind: ConstraintError["kind"], message: string, options?: ErrorOptions) {
    super("CONSTRAINT", message, options);
    this.name = "ConstraintError";
    this.kind = kind;
  }
}

/** A query or a call is malformed, or `findOne` found two. Code: `QUERY`. */
export class QueryError extends RootballError {
  /** Makes the error. */
  constructor(message: string, options?: ErrorOptions) {
    super("QUERY", message, options);
    this.name = "QueryError";
  }
}

/**
 * The database or the connection failed. Code: `DATABASE`, or `COMMIT_UNKNOWN` when the connection was lost
 * during a commit, so that the write may have happened.
 */
export class DatabaseError extends RootballError {
  /** Whether nothing was written and the same call may succeed later. */
  readonly retryable: boolean;

  /** Makes the error. */
  constructor(message: string, options: ErrorOptions & { retryable?: boolean; code?: "COMMIT_UNKNOWN" } = {}) {
    super(options.code ?? "DATABASE", message, options);
    this.name = "DatabaseError";
    this.retryable = options.retryable ?? false;
  }
}

/** The write is committed, but an after-hook or the decoding of its result threw. Code: `AFTER_COMMIT`. */
export class AfterCommitError extends RootballError {
  /** What the call would have returned, or `undefined` if that could not be decoded. */
  readonly value: unknown;

  /** Makes an error for the write to `table`. */
  constructor(table: string, value: unknown, cause: unknown) {
    super("AFTER_COMMIT", `The write to ${table} is committed, so do not repeat it; then: ${messageOf(cause)}`, {
      cause,
    });
    this.name = "AfterCommitError";
    this.value = value;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A short description of a value, for a message. */
export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 80));
  if (Object(value) !== value) return String(value);
  return Array.isArray(value) ? "an array" : `a ${typeof value}`;
}

/** The issues of an error from zod, or else the problem as one issue. */
export function issuesOf(problem: unknown): readonly Issue[] {
  const { issues }: { issues?: readonly Issue[] } = Object(problem);
  return issues ?? [{ code: "custom", path: [], message: messageOf(problem) }];
}

/** The error for a `problem`, which may be text or a caught error, with the value at `path`. */
export function invalid(
  failed: string,
  path: readonly PropertyKey[],
  problem: unknown,
  phase: ValidationError["phase"] = "save",
): ValidationError {
  const issues = issuesOf(problem).map((issue) => ({ ...issue, path: [...path, ...issue.path] }));
  return new ValidationError(failed, issues, problem instanceof Error ? { cause: problem, phase } : { phase });
}
