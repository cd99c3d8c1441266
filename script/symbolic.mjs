// Proves the rules in test/symbolic with halmos: node script/symbolic.mjs [RULE-REGEX] [--json]
import { copyProject, install, main, runForReport } from "./python-tool.mjs";

const HALMOS = "0.3.3";

/** A rule with this prefix must be refuted. It runs whatever the pattern is. */
const FALSE_RULE = "check_false_";

/** What halmos's exit codes for a rule mean. */
const OUTCOMES = ["proven", "refuted", "timeout", "stuck", "vacuous", "error"];

/** @typedef {{ name: string, exitcode: number, num_bounded_loops: number | null }} Run */

/** @param {Run} run */
function outcomeOf({ exitcode, num_bounded_loops }) {
  return exitcode === 0 && num_bounded_loops ? "loop-bound" : (OUTCOMES[exitcode] ?? "error");
}

/**
 * Runs halmos on the rules that match.
 * @param {{ bin: string, copy: string }} place
 * @param {string} pattern
 * @param {boolean} failsAtEnd See the modifier `rule` in test/symbolic/Rules.sol.
 */
function explore(place, pattern, failsAtEnd) {
  // Only the rules and what they import are compiled.
  const env = { FOUNDRY_SRC: "test/symbolic", FOUNDRY_TEST: "test/symbolic", CROSSTIE_FAIL_AT_END: `${failsAtEnd}` };
  const job = { ...place, env, report: "report.json", minutes: 20, quiet: failsAtEnd };
  const report = /** @type {{ test_results: Record<string, Run[]> }} */ (
    runForReport(job, "halmos", [
      `--match-test=^(?=check_)(?:${FALSE_RULE}|.*(?:${pattern}))`,
      "--config=test/symbolic/halmos.toml",
      `--json-output=${job.report}`,
      "--early-exit",
      "--no-status",
    ])
  );
  return Object.entries(report.test_results).flatMap(([path, runs]) => {
    const contract = path.replace(/.*:/, "");
    // A contract whose setUp fails has no runs.
    if (runs.length === 0) return [{ contract, rule: "setUp", outcome: "error" }];
    return runs.map((run) => ({ contract, rule: run.name.replace(/\(.*/, ""), outcome: outcomeOf(run) }));
  });
}

main(([pattern = "", ...surplus]) => {
  if (surplus.length > 0 || pattern.startsWith("-")) throw new Error("usage: symbolic [RULE-REGEX] [--json]");
  const place = { bin: install("halmos", HALMOS), copy: copyProject("symbolic", ["test"]) };
  const runs = explore(place, pattern, false);
  const falseRules = runs.filter(({ rule }) => rule.startsWith(FALSE_RULE)).length;
  if (falseRules === 0) throw new Error(`no ${FALSE_RULE} rule ran, so nothing shows that a rule can fail`);
  if (falseRules === runs.length) throw new Error(`no true rule matches ${pattern}`);

  console.error("looking for inputs that reach the end of each rule");
  const reached = explore(place, pattern, true).filter(({ outcome }) => outcome === "refuted");
  const rules = runs.map(({ contract, rule, outcome }) => {
    const isVacuous = outcome === "proven" && !reached.some((end) => end.contract === contract && end.rule === rule);
    const passed = !isVacuous && outcome === (rule.startsWith(FALSE_RULE) ? "refuted" : "proven");
    return { contract, rule, outcome: isVacuous ? "vacuous" : outcome, passed };
  });

  const failed = rules.filter(({ passed }) => !passed).length;
  const lines = rules.map((r) => `${r.passed ? "ok    " : "FAILED"} ${r.outcome.padEnd(10)} ${r.contract}.${r.rule}`);
  lines.push(`${rules.length - failed} of ${rules.length} rules came out as they must`);
  return { result: { passed: failed === 0, rules }, lines };
});
