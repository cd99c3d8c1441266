// Runs Slither on the production contracts, and fails on any finding: node script/slither.mjs [--json]
// A finding is answered by `// slither-disable-next-line DETECTOR`, with the reason in a comment beside it.
import { copyProject, install, main, runForReport } from "./python-tool.mjs";

const SLITHER = "0.11.6";

/**
 * @typedef {{ source_mapping: { filename_relative: string, lines: number[] } }} Element
 * @typedef {{ check: string, impact: string, description: string, elements: Element[] }} Finding
 * @typedef {{ success: boolean, error: string | null, results: { detectors?: Finding[] } }} Report
 */

main((args) => {
  if (args.length > 0) throw new Error("usage: slither [--json]");
  const job = {
    bin: install("slither-analyzer", SLITHER),
    // Slither starts with `forge clean`.
    copy: copyProject("slither", ["slither.config.json"]),
    report: "report.json",
    minutes: 30,
  };
  const report = /** @type {Report} */ (runForReport(job, "slither", [".", "--json", job.report]));
  if (!report.success) throw new Error(`Slither failed: ${report.error}`);

  const findings = (report.results.detectors ?? []).map(({ check, impact, description, elements }) => ({
    detector: check,
    impact,
    file: elements[0]?.source_mapping.filename_relative ?? null,
    line: elements[0]?.source_mapping.lines[0] ?? null,
    description: description.trim(),
  }));
  const lines = findings.map(({ file, line, detector, impact }) => `${file}:${line} ${detector} (${impact})`);
  lines.push(`unanswered findings: ${findings.length}`);
  return { result: { passed: findings.length === 0, findings }, lines };
});
