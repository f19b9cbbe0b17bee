// A monitor: its spectrum or its paths, and the chosen path's scores over time.
import { historyChart } from "../charts/history.js";
import { pathMatrix, ratioOf, ratioText } from "../charts/path_matrix.js";
import { spectrumChart } from "../charts/spectrum.js";
import { get } from "../client/api.js";
import { alarmTable } from "../parts/alarm_table.js";
import { badge, card, empty, figures, heading, table, when } from "../parts/blocks.js";
import { factList } from "../parts/fact_list.js";
import { faultList } from "../parts/fault_list.js";
import { alarmRate, expectation, streamState } from "../parts/health.js";
import { recalibrateButton } from "../parts/recalibrate.js";
import { h } from "../shell/dom.js";
import { amend, to } from "../shell/routes.js";
import { METHODS, placeName } from "../text/names.js";
import { NONE, count, counted, quantity } from "../text/numbers.js";

export const title = (_, { name }) => name;

export async function load({ source, name, query }) {
  const [monitor, faults] = await Promise.all([
    get(["sources", source, "monitors", name]),
    get(["faults"], { source, product: "", test: name, state: ["open", "acknowledged"] }),
  ]);
  const chosen =
    monitor.paths.find(({ position }) => position === query.path) ?? worstFirst(monitor.paths)[0];
  const [path, alarms] = chosen
    ? await Promise.all([
        get(["sources", source, "streams", chosen.id]),
        get(["sources", source, "alarms"], { stream: chosen.id, limit: 10 }),
      ])
    : [];
  return { monitor, faults: faults.items, path, alarms };
}

export function monitorState({ paths }) {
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
  return streamState(paths.find(({ state }) => state === "calibrating") ?? paths[0]);
}

export function draw({ monitor, faults, path, alarms }, { source, query }) {
  const { name, method, state, paths, ...parameters } = monitor;
  const onPath = path?.position ? ` of path ${path.position}` : "";
  const scores =
    path && card(`Scores${onPath}`, historyChart(path, { height: paths.length > 1 ? 340 : 240 }));
  return [
    heading({
      trail: [[source, to.source(source)]],
      title: name,
      notes: [METHODS[method], monitorState(monitor)],
      actions: path && [
        paths.length > 1 &&
          recalibrateButton(
            source,
            { id: path.id },
            `path ${path.position} of ${name}`,
            "Recalibrate this path",
          ),
        recalibrateButton(
          source,
          { product: "", test: name },
          paths.length > 1 ? `all ${count(paths.length)} paths of ${name}` : name,
          paths.length > 1 ? "Recalibrate all" : undefined,
        ),
      ],
    }),
    faults.length > 0 && h("section.card", { key: "faults" }, faultList(faults)),
    path
      ? [
          summary(path, query.path === path.position ? "Path" : "Worst path"),
          method === "spectral_mask" && card(`Spectrum${onPath}`, spectrumChart(path.tails)),
          paths.length > 1
            ? h("div.columns", card("Paths", pathChooser(paths, path)), scores)
            : scores,
          card(
            `Alarms${onPath}`,
            alarmTable(alarms.items, { named: false }),
            alarms.next &&
              h("a", { href: to.source(source, "alarms", { stream: path.id }) }, "See all"),
          ),
        ]
      : h(
          "section.card",
          empty(`Post captures to /v1/sources/${source}/monitors/${name}/captures.`),
        ),
    card("Parameters", factList(parameters, "automatic")),
  ];
}

function summary(path, role) {
  const ratio = ratioOf(path);
  return figures([
    path.position && [role, path.position],
    [
      "Last score",
      ratio == null ? NONE : quantity(path.last_value),
      ratio != null && `${ratioText(ratio)}× the threshold`,
    ],
    [
      "Threshold",
      quantity(path.thresholds.upper),
      `from ${counted(path.calibration.collected, "healthy capture")}`,
    ],
    ["Last capture", when(path.last_time), `${count(path.count)} in all`],
    ["Alarms", count(path.alarms), [h("span", expectation(path)), alarmRate(path)]],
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
