// Acknowledges, shelves and closes. A target is an incident or a flood: { path, title, subject, isUnseen }.

import { post } from "./api.js";
import { h } from "./dom.js";
import { refresh } from "./route.js";
import { plural, whole } from "./words.js";

const LABELS = { ack: "Acknowledge", shelve: "Shelve", close: "Close" };
const TOAST_SHOWN = 6000;

const dialog = document.querySelector("#action");
const form = dialog.querySelector("form");
const fields = form.elements;
let toastTimer;

export function actionButtons(target, status) {
  const button = (verb) => h("button", {
    class: verb === "ack" && "primary",
    "data-key": verb,
    "aria-keyshortcuts": verb[0],
    onclick: () => begin(verb, target, status.user),
  }, LABELS[verb]);
  return status.may_act && h("div.actions", null, target.isUnseen && button("ack"), button("shelve"), button("close"));
}

export function toast(text) {
  const element = document.querySelector("#toast");
  element.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), TOAST_SHOWN);
}

function begin(verb, target, user) {
  const by = user ?? localStorage.operator;
  if (verb === "ack" && by) return send(verb, target, { by }).catch((error) => toast(error.message));
  form.reset();
  dialog.querySelector("h2").textContent = `${LABELS[verb]} ${target.title}`;
  dialog.querySelector("#action-subject").textContent = target.subject;
  for (const each of ["shelve", "close"]) fields[each].hidden = fields[each].disabled = each !== verb;
  fields.by.value = by ?? "";
  fields.by.parentElement.hidden = Boolean(user);
  fields.send.textContent = verb === "close" ? "Close and teach" : LABELS[verb];
  fields.cancel.onclick = () => dialog.close();
  form.querySelector(".problem").textContent = "";
  form.onsubmit = (event) => submit(event, verb, target);
  dialog.showModal();
}

async function submit(event, verb, target) {
  event.preventDefault();
  const order = Object.fromEntries(new FormData(form));
  localStorage.operator = order.by.trim();
  fields.send.disabled = true;
  try {
    await send(verb, target, order);
    dialog.close();
  } catch (error) {
    form.querySelector(".problem").textContent = error.message;
  } finally {
    fields.send.disabled = false;
  }
}

async function send(verb, target, order) {
  const receipt = await post(`${target.path}/${verb}`, order);
  toast(receipt.result ? receipt.message ?? `${target.title} is ${receipt.state}.` : tally(receipt));
  refresh();
}

function tally({ applied, pending, refused }) {
  return [
    `Done for ${plural(applied, "incident")}.`,
    pending && `${whole(pending)} will follow when a worker answers.`,
    refused && `${whole(refused)} had already closed.`,
  ].filter(Boolean).join(" ");
}
