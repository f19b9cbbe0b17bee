// A chart with its legend, and a readout that follows the pointer or the arrow keys.
import { Component, h } from "../shell/dom.js";
import { counted } from "../text/numbers.js";
import { createPlot, dataOf } from "./canvas.js";
import { LOOKS, swatch } from "./marks.js";

/**
 * Takes `label`, `height`, `x`, `xAxis`, `xName`, `yAxis`, `yName` and `series`, each of them
 * {name, look, values, steps}; bars have a `width` and may start `from` other values, and one that
 * `isMark` only flags another's values. One that `isGuide` is not drawn off the scale.
 * Optional: `limits`; `uprights`, each {x, name, look}; `bands`, each {from, to, name, look};
 * `describe(at)`, the first lines of the readout; `beside`, which shares the vertical axis;
 * `onSelect(from, to)`, for a drag across it; and `isScatter`, if `x` is no sequence.
 */
export class Chart extends Component {
  repaint = () => this.plot.redraw();
  hold = (element) => (this.holder = element);

  componentDidMount() {
    this.componentDidUpdate();
    this.sizes = new ResizeObserver(() => {
      const width = this.holder?.clientWidth;
      if (width && width !== this.plot.width)
        this.plot.setSize({ width, height: this.props.height });
    });
    this.sizes.observe(this.holder);
    addEventListener("themechange", this.repaint);
  }

  componentDidUpdate(before) {
    if (before === this.props) return;
    const looks = JSON.stringify(this.props.series.map(({ look }) => look));
    if (looks === this.looks) {
      this.plot.setData(dataOf(this.props));
      this.plot.redraw(true, true);
      return;
    }
    this.plot?.destroy();
    this.looks = looks;
    this.plot = createPlot(
      this.holder,
      () => this.props,
      (at) => at === this.state.at || this.setState({ at }),
    );
  }

  componentWillUnmount() {
    removeEventListener("themechange", this.repaint);
    this.sizes.disconnect();
    this.plot.destroy();
  }

  step = (event) => {
    const last = this.props.x.length - 1;
    const [from, stride] = [this.state.at ?? last + 1, event.shiftKey ? 10 : 1];
    const wanted = { ArrowLeft: from - stride, ArrowRight: from + stride, Home: 0, End: last }[
      event.key
    ];
    if (wanted === undefined || event.altKey) return;
    event.preventDefault();
    const at = Math.min(Math.max(wanted, 0), last);
    this.plot.setCursor({ left: this.plot.valToPos(this.plot.data[0][at], "x"), top: 1 }, false);
    this.setState({ at });
  };

  render({ label, height, xName, xAxis, yName, yAxis, beside }, { at }) {
    return h(
      "figure.chart",
      h("div.caption", h("span", titled(yName, yAxis)), legend(this.props)),
      h(
        "div.panes",
        h("div.plot", {
          ref: this.hold,
          style: { height: `${height}px` },
          tabIndex: 0,
          role: "img",
          "aria-label": `${label}. The arrow keys read out its values.`,
          onKeyDown: this.step,
          onBlur: () => this.setState({ at: null }),
        }),
        beside,
        h("div", { "aria-live": "polite" }, at in this.props.x && readout(this.props, at)),
      ),
      h("figcaption", titled(xName, xAxis)),
    );
  }
}

function titled(name, { unit }) {
  return unit ? `${name} (${unit})` : name;
}

function legend({ series, bands = [], limits = {}, yAxis }) {
  const shows = (value) => value != null && Math.abs(yAxis.place(value) - 0.5) <= 0.5;
  const drawn = series.filter(
    ({ name, values, isGuide }) => name && values.some(isGuide ? shows : (value) => value != null),
  );
  const entries = new Map([...drawn, ...bands].map(({ name, look }) => [name, look]));
  if (Object.values(limits).some(shows)) entries.set("Limits", LOOKS.limit);
  const beyond = new Set(
    series.flatMap(({ values, isGuide }) =>
      values.flatMap((value, at) => (isGuide || value == null || shows(value) ? [] : [at])),
    ),
  );
  return h(
    "ul.legend",
    [...entries].map(([name, look]) => h("li", swatch(look), name)),
    beyond.size > 0 && h("li", `${counted(beyond.size, "value")} off the scale, drawn at its edge`),
  );
}

// It stands in the corner that the pointer is not in, so it never hides what is being read.
function readout({ x, xName, xAxis, yAxis, series, describe }, at) {
  const [first, ...more] = describe?.(at).filter(Boolean) ?? [`${xName} ${xAxis.text(x[at])}`];
  const found = series.filter(({ name, values }) => name && values[at] != null);
  const line = ({ name, look, values, from, isMark }) =>
    h(
      "p",
      swatch(look),
      ` ${name} `,
      !isMark && h("b", from && `${yAxis.text(from[at])} to `, yAxis.text(values[at])),
    );
  return h(
    "div.readout",
    { class: xAxis.place(x[at]) < 0.5 && "right" },
    h("p", h("b", first)),
    more.map((text) => h("p", text)),
    found.map(line),
  );
}
