// Lints and format-checks Python files with ruff's own WebAssembly build, which needs no pip.
import { readFileSync } from "node:fs";
import ruff from "@astral-sh/ruff-wasm-nodejs";

const settings = { "line-length": 120, lint: { select: ["E", "F", "W", "I", "B", "UP", "ANN"], ignore: ["ANN401"] } };
const workspace = new ruff.Workspace(settings, ruff.PositionEncoding.Utf32);
for (const file of process.argv.slice(2)) {
  const source = readFileSync(file, "utf8");
  const findings = workspace.check(source).map((d) => `${file}:${d.start_location.row}: ${d.code} ${d.message}`);
  if (workspace.format(source) !== source) findings.push(`${file}: not formatted; run ruff format --line-length 120`);
  for (const finding of findings) {
    console.error(finding);
    process.exitCode = 1;
  }
}
