// The cluster's panel.

import { byId, fillRows, say, write } from "./dom.js";
import { count, counted, title } from "./format.js";

export function showCluster(cluster, journals, seesJournals) {
  const leader = cluster.members.find(({ role }) => role === "leader");
  write(byId("leader"), leader ? `${leader.name} leads` : "No leader", leader ? "" : "bad");
  write(byId("term"), `in term ${cluster.term}`);
  write(byId("chain"), ...verdict(journals, seesJournals));
  say(byId("warnings"), (journals?.warnings ?? []).map((it) => `${cluster.node}: ${it}.`).join(" "));

  fillRows(byId("members"), "member-row", cluster.members, (row, member) => {
    const [name, state, lag, head] = row.children;
    const journal = member.answering && journals?.members.find((it) => it.name === member.name);
    write(name, member.name);
    if (!member.answering) write(state, "Not answering", "bad");
    else write(state, title(member.role), member === leader ? "accent" : "");
    write(lag, journal ? `lag ${count(journal.lag)} · ${counted(journal.entries, "entry", "entries")}` : member.address);
    write(head, journal?.head?.slice(0, 8) ?? "");
    row.title = member.address;
    head.title = journal?.head ? `Chain head at entry ${count(journals.entry)}: ${journal.head}` : "";
  });
}

function verdict(journals, seesJournals) {
  if (!seesJournals) return ["Lag and chain heads are for operators and auditors", "muted"];
  if (!journals) return ["Comparing chain heads…", "muted"];
  if (journals.agree === null) return ["No other chain head to compare", "muted"];
  const heads = journals.members.filter(({ head }) => head).length;
  const at = `at entry ${count(journals.entry)}`;
  return journals.agree ? [`${heads} chain heads agree ${at}`, "good"] : [`Chain heads differ ${at}`, "bad"];
}
