/**
 * Whether this is the checked build, which the tests use. Write each assertion as `if (CHECKED) assert(…)`. The
 * compiler then leaves all of it out of the release build, where a bare `assert` would still evaluate its condition.
 */
export const CHECKED = !ASC_NO_ASSERT;
