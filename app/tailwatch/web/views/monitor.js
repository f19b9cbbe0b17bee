// A monitor: what it can see, its damage map, spectrum or paths, and the chosen path's scores.
import { damageMap } from "../charts/damage_map.js";
import { growthMap, healthChart } from "../charts/health.js";
import { historyChart } from "../charts/history.js";
import { pathMatrix, ratioOf, ratioText } from "../charts/path_matrix.js";
import { envelopeChart, spectrumChart } from "../charts/spectrum.js";
import { get } from "../client/api.js";
import { alarmTable } from "../parts/alarm_table.js";
import { badge, card, figures, heading, table, when } from "../parts/blocks.js";
import { UNJUDGED, captureUpload } from "../parts/capture_upload.js";
import { factList } from "../parts/fact_list.js";
import { faultList } from "../parts/fault_list.js";
import { OPENS_AN_INCIDENT, alarmRate, expectation, streamState } from "../parts/health.js";
import { icon } from "../parts/icons.js";
import { adjustButton, deleteButton, parametersOf } from "../parts/monitor_actions.js";
import { recalibrateButton } from "../parts/recalibrate.js";
import { h } from "../shell/dom.js";
import { amend, to } from "../shell/routes.js";
import { METHODS, capitalised, placeName } from "../text/names.js";
import { NONE, count, counted, figure, quantity } from "../text/numbers.js";

export const title = (_, { name }) => name;

export async function load({ source, name, query }) {
  const [monitor, faults] = await Promise.all([
    get(["sources", source, "monitors", name]),
    get(["faults"], { source, product: "", test: name, state: ["open", "acknowledged"] }),
  ]);
  const paths = pathsOf(monitor);
  const chosen = paths.find(({ position }) => position === query.path) ?? worstFirst(paths)[0];
  const [path, alarms, lives] = chosen
    ? await Promise.all([
        get(["sources", source, "streams", chosen.id]),
        get(["sources", source, "alarms"], { stream: chosen.id, limit: 10 }),
        get(["sources", source, "monitors", name, "life"], { path: chosen.position }),
      ])
    : [];
  return { monitor, faults: faults.items, path, alarms, lives: lives?.items ?? [] };
}

/** With the `status` of each path whose latest capture was not judged. */
function pathsOf({ paths, statuses }) {
  const known = new Map(Object.entries(statuses));
  return paths.map((path) => ({ ...path, status: known.get(path.position) }));
}

export function monitorState(monitor) {
  const paths = pathsOf(monitor);
  const over = paths.filter((path) => ratioOf(path) > 1).length;
  if (!paths.length) return badge("plain", "clock", "No capture yet");
  if (over)
    return badge(
      "bad",
      "alert",
      paths.length > 1
        ? `${count(over)} of ${counted(paths.length, "path")} past the threshold`
        : "Past the threshold",
    );
  const status = paths.find((path) => path.status)?.status;
  if (monitor.warnings.length) return badge("warn", "alert", UNJUDGED[status] ?? "Insensitive");
  return streamState(paths.find(({ state }) => state === "calibrating") ?? paths[0]);
}

export function draw({ monitor, faults, path, alarms, lives }, { source, query }) {
  const { name, location } = monitor;
  const { method, positions, bearing, ...parameters } = parametersOf(monitor);
  const paths = pathsOf(monitor);
  const isLearning = monitor.state === "calibrating";
  const upload = card("Add captures", captureUpload(source, monitor));
  const onPath = path?.position ? ` of path ${path.position}` : "";
  const chooser = paths.length > 1 && card("Paths", pathChooser(paths, path));
  const scores =
    path && card(`Scores${onPath}`, historyChart(path, { height: paths.length > 1 ? 340 : 240 }));
  const life = lives.find((one) => one.path === path?.position);
  const isPast = paths.some((one) => one.id === path?.id && ratioOf(one) > 1);
  return [
    heading({
      trail: [[source, to.source(source)]],
      title: name,
      notes: [METHODS[method], monitorState(monitor)],
      actions: [
        paths.length > 1 &&
          recalibrateButton(
            source,
            { id: path.id },
            `path ${path.position} of ${name}`,
            "Recalibrate this path",
          ),
        path &&
          recalibrateButton(
            source,
            { product: "", test: name },
            paths.length > 1 ? `all ${count(paths.length)} paths of ${name}` : name,
            paths.length > 1 ? "Recalibrate all" : undefined,
          ),
        adjustButton(source, monitor),
        deleteButton(source, monitor),
      ],
    }),
    monitor.warnings.map((words) =>
      h("p.blind.warn", { key: words, role: "status" }, icon("alert"), `${capitalised(words)}.`),
    ),
    isPast &&
      life &&
      !faults.some(({ kind }) => kind === "damage") &&
      h("p.blind.warn", { key: "alarm", role: "status" }, icon("alert"), alarmInWords(life)),
    faults.length > 0 && h("section.card", { key: "faults" }, faultList(faults)),
    path &&
      summary(
        faults.length > 0,
        { ...path, status: paths.find(({ id }) => id === path.id).status },
        query.path === path.position ? "Path" : "Worst path",
        monitor,
      ),
    isLearning && upload,
    path && [
      life?.first.length > 1 &&
        card(
          onPath ? `The life${onPath}` : "Its whole life",
          h("div.stack", healthChart(life), growthMap(life, lives)),
        ),
      method === "spectral_mask" && card(`Spectrum${onPath}`, spectrumChart(path.tails)),
      path.tails.envelope &&
        card(
          `Envelope spectrum${onPath}`,
          envelopeChart(path.tails.envelope),
          defectList(path.tails.envelope),
        ),
      location
        ? [h("div.columns", card("Damage map", damageMap(location, positions)), chooser), scores]
        : chooser
          ? h("div.columns", chooser, scores)
          : scores,
    ],
    !isLearning && upload,
    path &&
      card(
        `Alarms${onPath}`,
        alarmTable(alarms.items, { named: false }),
        alarms.next &&
          h("a", { href: to.source(source, "alarms", { stream: path.id }) }, "See all"),
      ),
    card("Parameters", factList({ ...parameters, ...(bearing && { bearing }) }, "automatic")),
  ];
}

function defectList({ defects }) {
  const each = Object.entries(defects).map(([name, hertz]) => `${name} ${figure(hertz, 3)} Hz`);
  return each.length > 0 && h("span.muted", capitalised(each.join(", ")));
}

function alarmInWords({ latest_alarms: alarms, told }) {
  if (told)
    return "The captures are still past the threshold, and their incident has been closed. Another opens if the change grows.";
  const what = alarms > 1 ? `That makes ${count(alarms)} alarms of late` : "That is one alarm";
  return `The last capture is past the threshold. ${what}. ${OPENS_AN_INCIDENT}`;
}

function summary(troubled, path, role, { threshold, smallest_change: smallest }) {
  const ratio = ratioOf(path);
  return figures([
    path.position && [role, path.position],
    [
      "Last score",
      ratio == null ? NONE : quantity(path.last_value),
      ratio == null ? UNJUDGED[path.status] : `${ratioText(ratio)}× the threshold`,
    ],
    [
      "Threshold",
      quantity(path.thresholds.upper),
      threshold == null
        ? `from a baseline of ${counted(path.calibration.collected, "capture")}`
        : "set by hand",
    ],
    smallest && [
      "Smallest change",
      `${figure(smallest.size, 2)}${smallest.unit === "%" ? "" : " "}${smallest.unit}`,
      smallest.words,
    ],
    ["Last capture", when(path.last_time), `${count(path.count)} in all`],
    ["Alarms", count(path.alarms), [h("span", expectation(path)), alarmRate(path, troubled)]],
  ]);
}

function pathChooser(paths, chosen) {
  const choose = ({ position }) => amend({ path: position });
  const name = (path) =>
    h(
      "button.quiet",
      { onClick: () => choose(path), "aria-pressed": path.id === chosen.id },
      placeName(path.position, true) || "Unnamed path",
    );
  const ratio = (path) => {
    if (path.status) return badge("warn", "alert", UNJUDGED[path.status]);
    if (ratioOf(path) == null) return NONE;
    const text = `${ratioText(ratioOf(path))}×`;
    return ratioOf(path) > 1 ? badge("bad", "alert", text) : text;
  };
  return (
    pathMatrix(paths, chosen, choose) ??
    h(
      "div.tall",
      table(
        "Paths",
        [
          ["Worst first", name],
          ["Score ÷ threshold", ratio, "number"],
        ],
        worstFirst(paths),
      ),
    )
  );
}

function worstFirst(paths) {
  return [...paths].sort((a, b) => (ratioOf(b) ?? -1) - (ratioOf(a) ?? -1));
}
