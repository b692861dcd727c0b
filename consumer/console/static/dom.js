// Builds the page from data. Strings only ever become text, never markup.

export function h(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) element[key] = value;
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  element.classList.add(...classes);
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

// Makes `parent` look like `wanted`, and keeps the nodes that it can: focus, selection and scrolling then survive.
// A node with a `data-key` is only ever matched with the same key, so a button never changes its incident.
export function patch(parent, wanted) {
  const spare = [...parent.childNodes];
  const nodes = [...wanted.childNodes].map((fresh) => {
    const at = spare.findIndex((old) => old.nodeName === fresh.nodeName && old.dataset?.key === fresh.dataset?.key);
    return at < 0 ? fresh : update(spare.splice(at, 1)[0], fresh);
  });
  spare.forEach((node) => node.remove());
  nodes.forEach((node, at) => parent.childNodes[at] !== node && parent.insertBefore(node, parent.childNodes[at] ?? null));
}

function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
  } else if (!fresh.hasAttribute("data-keep")) {
    for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    old.onclick = fresh.onclick;
    patch(old, fresh);
  }
  return old;
}
