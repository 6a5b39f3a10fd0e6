// Checks dashboards against Grafana's schema, and the ids that the schema leaves open against
// Grafana's registries. Prints a line for each fault, and then exits with 1.
// usage: NODE_PATH=FOLDER/node_modules node validate.cjs DASHBOARD...

const fs = require("node:fs");
const path = require("node:path");
const Ajv = require("ajv");
const grafana = require("@grafana/data");
const { createGenerator } = require("ts-json-schema-generator");

// The formats of dates ask a browser for its language.
globalThis.navigator ??= { languages: ["en"] };

const types = path.join(process.env.NODE_PATH, "@grafana/schema/dist/types/raw");
const ajv = new Ajv({ allErrors: true, strict: false });
const units = grafana.getValueFormats().flatMap((group) => group.submenu.map((unit) => unit.value));
const transformations = Object.values(grafana.standardTransformers).map(({ id }) => id);

const core = schemas("dashboard/x/types.gen.d.ts");
const dashboardSchema = ajv.compile(core.createSchema("Dashboard"));
const fieldSchema = ajv.compile(core.createSchema("FieldConfig"));

function schemas(files) {
  return createGenerator({ path: path.join(types, files), skipTypeCheck: true });
}

// Grafana fills in what a panel leaves out, so none of its options is required.
function optional(schema) {
  return JSON.parse(JSON.stringify(schema), (key, value) => (key === "required" ? undefined : value));
}

// The schemas of a panel type's options and of its fields' custom settings, if there is such a type.
const plugins = new Map();
function plugin(type) {
  const file = `composable/${type.replace("-", "")}/panelcfg/x/types.gen.d.ts`;
  if (!plugins.has(type) && fs.existsSync(path.join(types, file))) {
    const generator = schemas(file);
    const hasCustom = fs.readFileSync(path.join(types, file), "utf8").includes("interface FieldConfig");
    plugins.set(type, {
      options: ajv.compile(optional(generator.createSchema("Options"))),
      custom: ajv.compile(hasCustom ? optional(generator.createSchema("FieldConfig")) : { maxProperties: 0 }),
    });
  }
  return plugins.get(type);
}

function* against(schema, value) {
  for (const { instancePath, message, params } of schema(value) ? [] : schema.errors) {
    yield `${instancePath} ${message} ${JSON.stringify(params)}`;
  }
}

function* fieldFaults({ custom = {}, ...field }, schema) {
  yield* against(fieldSchema, field);
  yield* against(schema.custom, custom);
  if (field.unit && !units.includes(field.unit) && !field.unit.startsWith("suffix:")) {
    yield `no such unit: ${field.unit}`;
  }
}

function* panelFaults(panel) {
  const schema = plugin(panel.type);
  if (!schema) {
    return yield `no such panel type: ${panel.type}`;
  }
  yield* against(schema.options, panel.options ?? {});
  yield* fieldFaults(panel.fieldConfig.defaults, schema);
  for (const { matcher, properties } of panel.fieldConfig.overrides) {
    if (!grafana.fieldMatchers.getIfExists(matcher.id)) {
      yield `no such matcher: ${matcher.id}`;
    }
    for (const { id, value } of properties) {
      const [key, inner] = id.split(".");
      yield* fieldFaults({ [key]: inner ? { [inner]: value } : value }, schema);
    }
  }
  for (const { id } of panel.transformations ?? []) {
    if (!transformations.includes(id)) {
      yield `no such transformation: ${id}`;
    }
  }
}

function report(place, faults) {
  for (const fault of faults) {
    console.log(`${place}: ${fault}`);
    process.exitCode = 1;
  }
}

for (const file of process.argv.slice(2)) {
  const dashboard = JSON.parse(fs.readFileSync(file, "utf8"));
  report(file, against(dashboardSchema, dashboard));
  for (const panel of dashboard.panels.flatMap((panel) => (panel.type === "row" ? panel.panels : [panel]))) {
    report(`${file}: ${panel.title}`, panelFaults(panel));
  }
}
