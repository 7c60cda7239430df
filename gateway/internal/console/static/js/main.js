// The console's entry point: it draws the state, and follows the address.

import { alarmIsUp, allowSound } from "./alarm.js";
import { closeDialog, drawDialog } from "./dialogs/dialog.js";
import { byID, h, patch } from "./dom.js";
import { takeToken } from "./route.js";
import { connected, onRedraw, redraw, state } from "./state.js";
import { openRouted, signIn, startSync } from "./sync.js";
import { banners, header } from "./views/header.js";
import { overview } from "./views/overview.js";
import { sessionPage } from "./views/session.js";
import { sessionList } from "./views/sessions.js";
import { signInPage } from "./views/signin.js";
import { userPage } from "./views/user.js";
import { title } from "./words.js";

function page() {
  const { status, opened, person } = state;
  if (!status) return signInPage();
  const content = opened ? sessionPage(opened) : person ? userPage(person) : overview(status);
  return [
    h("button.skip", { type: "button", onclick: () => byID("main").focus() }, "Skip to the content"),
    h("div.top", {}, header(status), banners(status)),
    h(
      "div.workspace",
      { class: !connected() && "stale" },
      sessionList(status),
      h("main", { id: "main", key: opened?.id ?? person?.name, tabindex: -1 }, content),
    ),
  ];
}

onRedraw(() => {
  const { status, opened, lost } = state;
  const hadSignIn = document.getElementById("token");
  patch(byID("app"), page());
  if (!hadSignIn) document.getElementById("token")?.focus();
  if (!status) closeDialog();
  drawDialog();
  const parts = [
    alarmIsUp() && "NEW EMERGENCY",
    lost && "Gateway lost",
    opened?.session && title(opened.session),
    status?.system,
    "mcgw",
  ];
  document.title = parts.filter(Boolean).join(" · ");
});

addEventListener("hashchange", () => {
  if (takeToken()) signIn();
  else openRouted();
  scrollTo(0, 0); // In a narrow window it is the whole page that scrolls.
});
addEventListener("resize", redraw);
for (const gesture of ["click", "keyup"]) addEventListener(gesture, allowSound);
addEventListener("keydown", (event) => {
  const typing = event.target instanceof Element && event.target.closest("input, textarea, select, dialog");
  const box = document.getElementById("explain-user");
  if (event.key !== "/" || typing || !(box instanceof HTMLInputElement)) return;
  event.preventDefault();
  box.focus();
  box.select();
});

takeToken();
openRouted();
startSync();
// Ages and the clock move on even when nothing is heard.
setInterval(redraw, 1000);
