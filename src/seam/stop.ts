// How the error of a batch that was stopped on purpose differs from one that quotes a user's value.

/**
 * What a dialect's `fail` may put after `rootball:<tag>:<n>`. If it does, a message without it is not taken for a stop,
 * so a value such as `rootball:miss:1`, which the database quotes when it refuses it, is not mistaken for one.
 */
export const STOP_SIGN = " (stopped on purpose)";
