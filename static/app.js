// Conveniences only: every page works without this file.
"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];

for (const el of all("[data-needs-js]")) el.hidden = false;
for (const el of all("[data-no-js]")) el.hidden = true;
for (const form of all("form[data-submit]")) form.submit();

if (all("[data-reload]").length) setTimeout(() => location.reload(), 1500);

for (const button of all("button[data-copy]")) {
  const label = button.textContent;
  button.addEventListener("click", async () => {
    const source = document.getElementById(button.dataset.copy);
    try {
      await navigator.clipboard.writeText(source.textContent);
      button.textContent = "Copied";
    } catch {
      source.closest("details")?.setAttribute("open", "");
      getSelection().selectAllChildren(source);
      button.textContent = "Selected";
    }
    setTimeout(() => (button.textContent = label), 1500);
  });
}

for (const el of all("time[datetime]")) {
  el.title = el.dateTime;
  el.textContent = new Date(el.dateTime).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

// Dates are typed in the zone that times are shown in. Those from a link keep its zone until one is changed.
for (const zone of all("form:has([name=since]) [name=zone]")) {
  const dates = [zone.form.elements.since, zone.form.elements.until];
  const useOwnZone = () => {
    zone.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
    for (const label of all("[data-zone]")) label.textContent = zone.value;
  };
  if (dates.every((date) => !date.value)) useOwnZone();
  for (const date of dates) date.addEventListener("input", useOwnZone);
}

// The server says how long is left, so a wrong clock here does no harm.
for (const el of all("[data-seconds-left]")) {
  const end = Date.now() + 1000 * el.dataset.secondsLeft;
  const two = (n) => String(Math.floor(n)).padStart(2, "0");
  const tick = () => {
    const s = Math.round((end - Date.now()) / 1000);
    const clock = s >= 3600 ? `${Math.floor(s / 3600)}:${two((s / 60) % 60)}` : Math.floor(s / 60);
    el.textContent = s > 0 ? `${clock}:${two(s % 60)} left` : "expired";
    if (s >= 2 * 86400) el.textContent = `${Math.floor(s / 86400)} days ${Math.floor(s / 3600) % 24} h left`;
  };
  tick();
  setInterval(tick, 1000);
}

// Returns a function that shows only the roles which match a text.
function filterInPage() {
  const accounts = all("[data-account]").map((section) => ({
    section,
    rows: all("li", section).map((row) => ({
      row,
      text: `${section.dataset.account}/${row.querySelector(".name").textContent}`.toLowerCase(),
    })),
  }));
  return (typed) => {
    const words = typed.toLowerCase().split(/\s+/).filter(Boolean);
    for (const { section, rows } of accounts) {
      for (const { row, text } of rows) row.hidden = !words.every((word) => text.includes(word));
      section.hidden = rows.every(({ row }) => row.hidden);
    }
  };
}

// The same, where the page holds only some of the roles. It fails if the login has ended.
function filterAtServer() {
  let asking;
  return async (typed) => {
    asking?.abort();
    asking = new AbortController();
    const reply = await fetch(`/?q=${encodeURIComponent(typed)}`, { signal: asking.signal, redirect: "error" });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    document.getElementById("accounts").replaceChildren(...page.getElementById("accounts").children);
  };
}

function picker(filter) {
  const narrow = all("[data-partial]").length ? filterAtServer() : filterInPage();
  const shown = () => all(".roles:not([hidden]) li:not([hidden])");
  // The first is the star, and the second opens the console or asks for the role.
  const controls = (row) => all("button, .button", row);

  // Resolves to whether the list is that of the filter.
  let listed = Promise.resolve(true);
  const list = async () => {
    document.getElementById("kept-filter").value = filter.value;
    try {
      await narrow(filter.value);
    } catch {
      return false;
    }
    for (const section of all("[data-shortcuts]")) section.hidden = filter.value.trim() !== "";
    document.getElementById("no-match").hidden = shown().length > 0;
    return true;
  };
  filter.addEventListener("input", () => (listed = list()));

  // Enter opens a role only when no other could be meant.
  filter.form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (!(await listed)) return filter.form.submit();
    const rows = shown();
    if (rows.length === 1) controls(rows[0])[1].click();
    else if (rows.length) controls(rows[0])[1].focus();
  });

  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    const row = target.closest(".roles li");
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (target !== filter && target.matches("input, textarea, select")) return;
    if (key === "ArrowDown" || key === "ArrowUp") {
      if (!row && target !== filter) return;
      const rows = shown();
      const index = rows.indexOf(row) + (key === "ArrowDown" ? 1 : -1);
      if (index < 0) filter.focus();
      else if (rows[index]) {
        const next = controls(rows[index]);
        (next[row ? controls(row).indexOf(target) : 1] ?? next[1]).focus();
      }
    } else if (row && (key === "ArrowLeft" || key === "ArrowRight")) {
      const buttons = controls(row);
      buttons[buttons.indexOf(target) + (key === "ArrowRight" ? 1 : -1)]?.focus();
    } else if (target !== filter && (key === "/" || key === "Escape")) {
      filter.select();
      filter.focus();
    } else {
      return;
    }
    event.preventDefault();
  });
}

// Offers only the choices that the chosen offer allows.
function helpdesk(form) {
  const fit = () => {
    const offer = form.querySelector("[name=offer]:checked")?.dataset;
    if (!offer) return;
    for (const option of form.duration.options) option.disabled = +option.value > +offer.maxSeconds;
    if (form.duration.selectedOptions[0].disabled) form.duration.selectedIndex = 0;
    const claims = all("[name=claim]", form);
    for (const claim of claims) claim.parentElement.hidden = claim.disabled = !offer.claims.split(" ").includes(claim.value);
    if (!claims.some((claim) => claim.checked && !claim.disabled)) claims.find((claim) => !claim.disabled).checked = true;
    if (form.mfa_code) form.mfa_code.parentElement.hidden = form.mfa_code.disabled = !("mfa" in offer);
  };
  form.addEventListener("change", fit);
  fit();
}

// Names the browser's time zone, and offers only what the chosen role allows.
function ask(form) {
  form.zone.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
  form.querySelector("[data-zone]").textContent = form.zone.value;
  const fit = () => {
    const offer = form.querySelector("[name=offer]:checked").dataset;
    for (const option of form.duration.options) option.disabled = +option.value > +offer.maxSeconds;
    if (form.duration.selectedOptions[0].disabled) form.duration.selectedIndex = 0;
    if (form.break_glass) form.break_glass.disabled = !("breakGlass" in offer);
  };
  form.addEventListener("change", fit);
  fit();
}

// Shows the decision on one's own request. It reloads the page only if that loses and repeats nothing.
function awaitDecision(tag) {
  const timer = setInterval(async () => {
    const reply = await fetch(`/api/v1/requests/${tag.dataset.waiting}`);
    if (reply.status === 401) clearInterval(timer);
    if (!reply.ok) return;
    const { state, approvers } = await reply.json();
    if (state === "pending" && approvers.length === +tag.dataset.approvals) return;
    tag.textContent = state;
    tag.className = `tag ${state}`;
    if (state !== "pending") clearInterval(timer);
    const hasTyped = all("input, textarea").some((field) => field.type !== "hidden" && field.value !== field.defaultValue);
    if (!hasTyped && !all(".problem").length) location.reload();
  }, 3000);
}

all("[data-waiting]").forEach(awaitDecision);
all("#ask").forEach(ask);
all("#filter").forEach(picker);
all("#issue").forEach(helpdesk);
