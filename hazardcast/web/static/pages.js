// Keeps the pages' figures current, and takes them off the screen when it cannot.
// Every page works without it, by its forms and links.
"use strict";

const CHECK_MS = 5000, WORKING_MS = 500, PATIENCE_MS = 12000, TYPING_MS = 250, DRAFT_MS = 1800000;
const body = document.body, byId = (id) => document.getElementById(id);
const isLive = Boolean(document.querySelector("[data-live]"));
const drawn = new Map([...document.querySelectorAll("[data-part]")].map((p) => [p.id, p.innerHTML]));
let timer, asked = 0, answeredAt = Date.now();

function clockAt(moment) {
  // Swedish writes it as the rest of the pages do: 2026-03-01 08:00:00.
  return new Date(moment).toLocaleString("sv-SE", { timeZone: body.dataset.zone || undefined });
}

function lose(title, reason) {
  body.classList.add("is-lost");
  byId("lost").hidden = false;
  byId("lost-title").textContent = title;
  byId("lost-reason").textContent = reason;
}

function loseServer() {
  const since = clockAt(answeredAt);
  lose("No answer from the server: the risk is unknown", `It last answered at ${since}.`);
}

function noteAnswer() {
  answeredAt = Date.now();
  body.classList.remove("is-lost");
  byId("lost").hidden = true;
  const clock = clockAt(answeredAt).slice(11);
  byId("checked").textContent = `${isLive ? "Refreshed" : "Checked"} at ${clock}`;
}

// Only what has changed is replaced, and what was typed, opened or in focus stays so.
function redraw(page) {
  for (const part of page.querySelectorAll("[data-part]")) {
    const old = byId(part.id);
    if (!old || drawn.get(part.id) === part.innerHTML) continue;
    drawn.set(part.id, part.innerHTML);
    const focused = old.contains(document.activeElement) && document.activeElement.id;
    const open = [...old.querySelectorAll("details[open][id]")];
    const typed = [...old.querySelectorAll("input[id]")].filter((i) => i.value !== i.defaultValue);
    old.innerHTML = part.innerHTML;
    for (const { id } of open) byId(id)?.setAttribute("open", "");
    for (const { id, value } of typed) if (byId(id)) byId(id).value = value;
    if (focused) byId(focused)?.focus();
  }
  body.dataset.marks = page.body.dataset.marks;
  body.toggleAttribute("data-working", page.body.hasAttribute("data-working"));
  body.classList.remove("is-outdated");
}

function noteChange(marks) {
  const hasChanged = marks !== body.dataset.marks && document.querySelector("[data-figures]");
  byId("changed").hidden = !hasChanged;
  body.classList.toggle("is-outdated", Boolean(hasChanged));
}

async function check() {
  clearTimeout(timer);
  const own = ++asked, hasFailed = body.classList.contains("failed");
  const wantsPage = isLive || hasFailed || body.hasAttribute("data-working");
  try {
    const options = { headers: { "X-Requested-With": "fetch" }, signal: AbortSignal.timeout(PATIENCE_MS) };
    const response = await fetch(wantsPage ? location.href : "/marks", options);
    const text = await response.text();
    if (own !== asked) return;
    const page = new DOMParser().parseFromString(text, "text/html");
    if (hasFailed) {
      if (response.ok) location.reload();
    } else if (response.ok && (!wantsPage || page.getElementById("checked"))) {
      if (wantsPage) redraw(page);
      else noteChange(JSON.parse(text).marks);
      noteAnswer();
    } else if (page.getElementById("fault")) {
      lose(page.querySelector("h1").textContent, page.getElementById("fault").textContent);
    } else {
      loseServer();
    }
  } catch {
    if (own !== asked) return;
    loseServer();
  }
  timer = setTimeout(check, body.hasAttribute("data-working") ? WORKING_MS : CHECK_MS);
}

// A tablet that wakes, or a page that comes back from history, must not show what it last knew.
function checkAfterSleep() {
  if (Date.now() - answeredAt > CHECK_MS + PATIENCE_MS && byId("lost").hidden) {
    loseServer();
    check();
  }
}

function answerAtOnce(form) {
  form.addEventListener("input", (event) => {
    if (!event.target.name) return;
    const filled = [...new FormData(form)].filter(([, value]) => value);
    history.replaceState(null, "", `?${new URLSearchParams(filled)}`);
    body.classList.add("is-outdated");
    asked += 1;
    clearTimeout(timer);
    timer = setTimeout(check, event.target.type === "text" ? TYPING_MS : 0);
  });
}

function filterAsTyped(box) {
  box.closest("[data-needs-script]").hidden = false;
  box.addEventListener("input", () => {
    for (const label of byId(box.dataset.filters).querySelectorAll("label")) {
      const matches = label.textContent.toLowerCase().includes(box.value.toLowerCase());
      label.hidden = !matches && !label.control.checked;
    }
  });
}

// A half-typed round outlasts a journal entry, a lost server and a sign-in, for a short while.
function keepDraft(form) {
  const fields = [...form.elements].filter((field) => field.name && field.type !== "hidden");
  if (document.querySelector(".notice.round")) sessionStorage.removeItem("draft");
  const draft = JSON.parse(sessionStorage.getItem("draft"));
  if (draft && Date.now() - draft.at < DRAFT_MS) {
    for (const field of fields.filter((own) => !own.value && draft.values[own.name])) {
      field.value = draft.values[field.name];
      byId("restored").hidden = false;
    }
  }
  form.addEventListener("input", () => {
    const values = Object.fromEntries(fields.map((field) => [field.name, field.value]));
    sessionStorage.setItem("draft", JSON.stringify({ at: Date.now(), values }));
  });
}

function askFirst(button) {
  button.addEventListener("click", (event) => {
    if (!confirm(`${button.ariaLabel}?`)) event.preventDefault();
  });
}

function linkToLastSchedule() {
  const link = document.querySelector('nav a[href="/schedule"]');
  if (byId("jobs") && location.search) sessionStorage.setItem("schedule", location.search);
  if (link) link.search = sessionStorage.getItem("schedule") ?? "";
}

linkToLastSchedule();
document.querySelectorAll("[data-draft]").forEach(keepDraft);
document.querySelectorAll("[data-confirm]").forEach(askFirst);
document.querySelectorAll("[data-at-once]").forEach(answerAtOnce);
document.querySelectorAll("[data-filters]").forEach(filterAsTyped);
document.querySelector("[aria-invalid], #unit-fault:not(:empty)")?.focus();
const wasRefused = body.classList.contains("failed") && !body.hasAttribute("data-lost");
if (byId("checked") && !wasRefused) {
  noteAnswer();
  timer = setTimeout(check, body.hasAttribute("data-working") ? WORKING_MS : CHECK_MS);
  setInterval(checkAfterSleep, 1000);
  document.addEventListener("visibilitychange", checkAfterSleep);
}
