// Conveniences only: every form and link works without this file.

// Show that a slow form is at work, and ignore a second press.
document.addEventListener("submit", (event) => {
  const button = event.submitter;
  if (!button?.dataset.busy) return;
  if (button.ariaBusy) return event.preventDefault();
  const label = button.textContent;
  const restore = () => Object.assign(button, { textContent: label, ariaBusy: null });
  Object.assign(button, { textContent: button.dataset.busy, ariaBusy: "true" });
  addEventListener("pageshow", restore, { once: true });
  // A form that answers with a download never leaves the page.
  setTimeout(restore, 20000);
});

const closeMenus = (except) =>
  document.querySelectorAll(".menu[open]").forEach((menu) => menu.contains(except) || (menu.open = false));
document.addEventListener("click", (event) => closeMenus(event.target));
document.addEventListener("keydown", (event) => event.key === "Escape" && closeMenus(null));

// When the link that had the focus is swapped away, move on to the new heading.
document.addEventListener("htmx:afterSettle", (event) => {
  if (document.activeElement === document.body) event.target.querySelector("h2[tabindex]")?.focus();
});

// A swap that fails becomes an ordinary visit, which can show what went wrong.
for (const failure of ["htmx:responseError", "htmx:sendError"]) {
  document.addEventListener(failure, ({ detail }) => {
    if (detail.boosted || detail.requestConfig?.boosted) location.assign(detail.pathInfo.finalRequestPath);
  });
}

// A Copy button shows only where the browser lets it work.
for (const button of navigator.clipboard ? document.querySelectorAll("[data-copy]") : []) {
  button.hidden = false;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent);
    button.textContent = button.dataset.copied;
  });
}
