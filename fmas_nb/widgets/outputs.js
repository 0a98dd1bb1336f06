// The browser's half of outputs.py. A picture that names a widget of this kernel gives way to that widget. Whatever
// goes wrong here, the picture stays.

const PREFIX = "data:image/png;base64,";
const HEAD = 160; // characters of a picture's address, within which it names its widget

function widgetOf(image) {
  const address = image.getAttribute("src") ?? "";
  if (!address.startsWith(PREFIX)) return undefined;
  try {
    return atob(address.slice(PREFIX.length, PREFIX.length + HEAD)).match(/fmas_nb\0([0-9a-f]{32})/)?.[1];
  } catch {
    return undefined;
  }
}

function initialize({ model }) {
  const manager = model.widget_manager;
  const views = new Map(); // how to remove each, by the element of its output
  const style = document.head.appendChild(document.createElement("style"));
  style.textContent = ".fmas-live > .jp-RenderedImage { display: none !important }";

  // A copy of the notebook names the same widgets, but its pictures are its own. Views outside any notebook count.
  const panelOf = (element) => element.closest(".jp-NotebookPanel");
  const homes = new WeakMap(); // the panel in which each widget was first shown

  async function cover(image) {
    const id = widgetOf(image);
    const output = image.closest(".jp-OutputArea-child");
    if (!id || !output || output.fmasCovered) return;
    const widget = await manager.get_model(id).catch(() => undefined); // a picture of an earlier kernel has none
    if (!widget?.comm_live || output.fmasCovered) return;
    const home = homes.get(widget), panel = panelOf(output);
    if (panel && home?.isConnected && home !== panel) return;
    if (panel) homes.set(widget, panel);
    output.fmasCovered = true;
    const place = Object.assign(document.createElement("div"), { className: "jp-OutputArea-output" });
    const uncover = () => {
      views.delete(output);
      place.remove();
      output.classList.remove("fmas-live");
      output.fmasCovered = false;
    };
    try {
      const view = await manager.create_view(widget);
      view.once("remove", uncover);
      if (!output.isConnected) return void view.remove();
      output.append(place);
      view.luminoWidget.constructor.attach(view.luminoWidget, place);
      views.set(output, () => {
        document.body.append(place); // Lumino detaches only what is in the page
        view.remove();
      });
      widget.once("comm_live_update", () => widget.comm_live || views.get(output)?.()); // the kernel was restarted
      output.classList.add("fmas-live");
    } catch (error) {
      uncover();
      console.warn("fmas_nb shows a picture in place of its live plot.", error);
    }
  }

  const search = (node) => (node.tagName === "IMG" ? [node] : node.querySelectorAll?.("img"))?.forEach(cover);
  const observer = new MutationObserver((changes) => {
    for (const [output, remove] of views) if (!output.isConnected) remove();
    for (const change of changes) change.addedNodes.forEach(search);
  });
  observer.observe(document.body, { childList: true, subtree: true });
  search(document.body);
  return () => {
    observer.disconnect();
    views.forEach((remove) => remove());
    style.remove();
  };
}

export default { initialize };
