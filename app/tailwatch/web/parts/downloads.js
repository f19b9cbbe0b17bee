// Archived values as a file.
import { download } from "../client/api.js";
import { heldKey } from "../client/key.js";
import { h } from "../shell/dom.js";
import { address } from "../shell/routes.js";
import { tell } from "./dialog.js";
import { icon } from "./icons.js";

const FORMATS = { csv: "CSV", parquet: "Parquet" };

/** A link lets the browser write a file of any size straight to disk, but cannot carry a key. */
export function valueDownloads(source, query, name) {
  const one = ([ending, format]) => {
    const [parts, file] = [["sources", source, `values.${ending}`], `${name}.${ending}`];
    const save = () =>
      download(parts, query, file).catch((error) => tell("The download failed", error.message));
    const content = [icon("download"), `Download ${format}`];
    return heldKey()
      ? h("button", { type: "button", onClick: save }, content)
      : h("a.button", { href: `v1/${address(parts, query)}`, download: file }, content);
  };
  return Object.entries(FORMATS).map(one);
}
