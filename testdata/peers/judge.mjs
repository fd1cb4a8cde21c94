// Independent verdicts on IAM policies and CloudFormation templates: node judge.mjs < BATCHES
// internal/test/rig/judge.go writes each batch on a line, and reads a line of answers.
import { createInterface } from "node:readline";

const parse = (text) => (text ? JSON.parse(text) : undefined);
const named = (texts) => (texts ?? []).map((text, i) => ({ name: `policy${i}`, policy: parse(text) }));

// AWS unites a session's policies, and the evaluator takes only one.
function unite(texts) {
  if (!texts || texts.length < 2) return parse(texts?.[0]);
  return { Version: "2012-10-17", Statement: texts.flatMap((text) => parse(text).Statement) };
}

async function judge(r) {
  const { runSimulation } = await import("@cloud-copilot/iam-simulate");
  const answer = await runSimulation({
    request: {
      principal: r.Principal,
      action: r.Action,
      resource: { resource: r.Resource, accountId: r.Resource.split(":")[4] || r.Principal.split(":")[4] },
      contextVariables: r.Context ?? {},
    },
    identityPolicies: named(r.IdentityPolicies),
    sessionPolicy: unite(r.SessionPolicies),
    resourcePolicy: parse(r.ResourcePolicy),
    serviceControlPolicies: r.SCPs?.length ? [{ orgIdentifier: "r-root", policies: named(r.SCPs) }] : [],
    resourceControlPolicies: r.RCPs?.length ? [{ orgIdentifier: "r-root", policies: named(r.RCPs) }] : [],
  }, {});
  if (answer.resultType === "error") return { fault: JSON.stringify(answer.errors) };
  const results = answer.resultType === "single" ? [answer.result] : answer.results;
  return { verdict: answer.overallResult, ignored: results.flatMap((result) => result.ignoredContextKeys ?? []) };
}

async function validatePolicy({ Kind, Text }) {
  const validators = await import("@cloud-copilot/iam-policy");
  return validators[`validate${Kind}Policy`](parse(Text)).map((e) => `${e.path}: ${e.message}`);
}

let engine;

async function validateTemplates(files) {
  const { CompositeEngine, TemplateFile } = await import("@aws/cloudformation-validate");
  engine ??= new CompositeEngine();
  return files.map((file) => engine.validateTemplate(new TemplateFile(file), { severityLevel: "WARN" })
    .diagnostics.map((d) => `${d.severity} ${d.ruleId}: ${d.message}`));
}

for await (const line of createInterface({ input: process.stdin })) {
  const { requests, policies, templates } = JSON.parse(line);
  console.log(JSON.stringify({
    requests: await Promise.all((requests ?? []).map(judge)),
    policies: await Promise.all((policies ?? []).map(validatePolicy)),
    templates: templates ? await validateTemplates(templates) : [],
  }));
}
