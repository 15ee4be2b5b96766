// Runs in an isolated world: it shares the document with the page's scripts, but no variable.
(request) => {
  const known = (globalThis.known ??= { elements: new Map(), refs: new WeakMap() });
  const interactive = `a[href], button, input, select, textarea, summary, [onclick], [contenteditable=""],
    [contenteditable=true], [role=button], [role=link], [role=checkbox], [role=radio], [role=tab],
    [role=menuitem], [role=option], [role=switch], [role=textbox], [role=combobox]`;
  const short = (text, limit = 100) => String(text ?? "").replace(/\s+/g, " ").trim().slice(0, limit);
  const quoted = (text) => JSON.stringify(short(text));
  const toggles = (e) => e.type === "checkbox" || e.type === "radio";

  function* walk(root) {
    for (const e of root.querySelectorAll("*")) {
      if (e.matches(interactive) && e.checkVisibility({ visibilityProperty: true })) yield e;
      if (e.shadowRoot) yield* walk(e.shadowRoot);
    }
  }

  function line(e) {
    if (!known.refs.has(e)) {
      known.refs.set(e, "e" + request.nextRef++);
      known.elements.set(known.refs.get(e), e);
    }
    const kind = e.getAttribute("role") || { a: "link", input: `input:${e.type}` }[e.localName] || e.localName;
    const name = e.ariaLabel || e.labels?.[0]?.innerText || e.innerText || e.placeholder || e.title ||
      e.querySelector("img")?.alt || e.name;
    const parts = [`[${known.refs.get(e)}]`, short(kind), quoted(name)];
    if (e.localName === "a") parts.push(short(e.getAttribute("href")));
    else if (toggles(e)) parts.push(e.checked ? "checked" : "unchecked");
    else if (e.value) parts.push(e.type === "password" ? "filled" : "value=" + quoted(e.value));
    if (e.options) parts.push("options=" + [...e.options].slice(0, 30).map((o) => quoted(o.label)));
    if (e.disabled) parts.push("disabled");
    return parts.join(" ");
  }

  function read() {
    const text = (document.body?.innerText ?? "").replace(/\n\s*\n/g, "\n").trim();
    const all = [text, "", "Elements:", ...[...walk(document)].slice(0, 2000).map(line)].join("\n");
    const end = request.offset + request.limit;
    const head = `URL: ${short(location.href, 500)}\nTitle: ${short(document.title, 200)}\n\n`;
    return { text: (head + all.slice(request.offset, end)).toWellFormed(), more: all.length > end, nextRef: request.nextRef };
  }

  function click(e) {
    const box = e.getClientRects()[0];
    const x = box.left + box.width / 2, y = box.top + box.height / 2;
    const top = e.getRootNode().elementFromPoint(x, y);
    return e.contains(top) || top?.closest("label")?.control === e ? { x, y } : { problem: "covered" };
  }

  function type(e) {
    e.focus();
    if (e.options) {
      const option = [...e.options].find((o) => !o.disabled && (short(o.label) === request.text || o.value === request.text));
      if (!option) return { problem: "option" };
      option.selected = true;
    } else if (["date", "time", "datetime-local", "month", "week"].includes(e.type)) {
      e.value = request.text;
      if (e.value !== request.text) return { problem: "format" };
    } else {
      if (!e.matches(":read-write") || e.getRootNode().activeElement !== e) return { problem: "fixed" };
      if (e.select) e.select();
      else getSelection().selectAllChildren(e);
      return { keys: true };
    }
    for (const name of ["input", "change"]) e.dispatchEvent(new Event(name, { bubbles: true }));
    return {};
  }

  if (request.action === "read") return read();
  const e = known.elements.get(request.ref);
  if (!e?.isConnected || !e.getClientRects().length) return { problem: "gone" };
  if (e.disabled) return { problem: "disabled" };
  // There is one tab.
  for (const opener of [e.closest("a"), e.form]) if (opener?.target === "_blank") opener.target = "_self";
  e.scrollIntoView({ block: "center", inline: "center", behavior: "instant" });
  return request.action === "click" ? click(e) : type(e);
}
