// The profiler's pages work without this script. It adds panels as tabs, the live list,
// colours, copying and keys. Recorded text only ever goes into text nodes.
(() => {
  'use strict';
  const root = document.documentElement;
  const one = (selector) => document.querySelector(selector);
  const all = (selector, from = document) => [...from.querySelectorAll(selector)];

  root.classList.add('js');
  try {
    if (localStorage.flintTheme) root.dataset.theme = localStorage.flintTheme;
  } catch { /* storage is off */ }

  function switchTheme() {
    const dark = root.dataset.theme ? root.dataset.theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
    root.dataset.theme = dark ? 'light' : 'dark';
    try { localStorage.flintTheme = root.dataset.theme; } catch { /* storage is off */ }
  }

  function showPanel() {
    const panels = all('[data-panel]');
    if (!panels.length) return;
    const asked = location.hash.slice(1);
    const name = panels.some((p) => p.dataset.panel === asked) ? asked : one('.profile').dataset.first;
    for (const panel of panels) panel.classList.toggle('open', panel.dataset.panel === name);
    for (const link of all('.menu a')) link.ariaCurrent = link.hash === '#' + name ? 'page' : null;
    all('.open .value:not(.painted)').forEach(paint);
  }

  const masks = /\[redacted\]/g;
  const tokens = /"(?:[^"\\]|\\.)*"(:)?|-?\d[\d.eE+-]*|true|false|null/g;
  const keywords = ('select|distinct|from|where|and|or|not|in|is|null|as|on|join|left|right|inner|outer|group|order|by|asc|desc|having|limit|' +
    'offset|union|with|insert|into|values|update|set|delete|returning|like|between|exists|case|when|then|else|end|begin|commit|rollback');
  const sqlTokens = new RegExp(`'(?:[^']|'')*'|"[^"]*"|--.*|\\b(${keywords})\\b|[$?]\\d*|\\b\\d[\\d.]*`, 'gi');

  function colourOf([text, key], sql) {
    if (/^["']?\[redacted\]["']?$/.test(text)) return 'j-mask';
    if (key) return 'j-key';
    if (sql && /^("|--)/.test(text)) return '';
    return /^["']/.test(text) ? 'j-text' : 'j-atom';
  }

  function paint(element) {
    element.classList.add('painted');
    const node = element.lastChild;
    if (node?.nodeType !== Node.TEXT_NODE) return;
    const parts = document.createDocumentFragment();
    let done = 0;
    const sql = element.classList.contains('sql');
    for (const m of node.data.matchAll(sql ? sqlTokens : element.classList.contains('json') ? tokens : masks)) {
      const span = document.createElement('span');
      span.className = colourOf(m, sql);
      span.textContent = m[0];
      parts.append(node.data.slice(done, m.index), span);
      done = m.index + m[0].length;
    }
    parts.append(node.data.slice(done));
    node.replaceWith(parts);
  }

  function localTimes(from) {
    for (const time of all('time', from)) {
      const at = new Date(time.dateTime);
      time.title = time.textContent;
      time.textContent = at.toDateString() === new Date().toDateString() ? at.toLocaleTimeString() : at.toLocaleString();
    }
  }

  async function copy(button) {
    const source = button.dataset.copy ? one(button.dataset.copy) : button.closest('.card').querySelector('pre');
    const label = button.querySelector('span') ?? button;
    label.dataset.text ??= label.textContent;
    try {
      await navigator.clipboard.writeText(source.textContent);
      label.textContent = 'Copied';
    } catch { // there is no clipboard outside a secure context
      location.hash = source.closest('[data-panel]').dataset.panel;
      showPanel();
      source.scrollIntoView({ block: 'center' });
      getSelection().selectAllChildren(source);
      label.textContent = 'Selected';
    }
    setTimeout(() => { label.textContent = label.dataset.text; }, 1500);
  }

  function liveList(form) {
    let stream, timer, turn = 0;
    const refresh = async () => {
      const mine = ++turn;
      const html = await fetch(location.href).then((res) => res.text(), () => '');
      const results = new DOMParser().parseFromString(html, 'text/html').querySelector('#results');
      if (!results || mine !== turn) return;
      localTimes(results);
      if (results.textContent === one('#results').textContent) return;
      const focused = document.activeElement.closest('tr')?.id;
      for (const row of all('tr[id]', results)) row.classList.toggle('fresh', !document.getElementById(row.id));
      one('#results').replaceWith(results);
      if (focused) document.getElementById(focused)?.querySelector('a').focus();
    };
    // A hidden tab gives its connection back: a browser has only six to a host.
    const connect = () => {
      stream?.close();
      if (!one('#live').checked || document.hidden) return;
      stream = new EventSource(form.getAttribute('action') + '/live' + location.search);
      stream.onmessage = refresh;
    };
    const search = () => {
      if (!/^(\d+|\dxx)?$/i.test(form.elements.status.value.trim())) return; // still being typed
      history.replaceState(null, '', '?' + new URLSearchParams([...new FormData(form)].filter(([, value]) => value)));
      refresh();
      connect();
    };
    form.addEventListener('input', () => { clearTimeout(timer); timer = setTimeout(search, 150); });
    one('#live').addEventListener('change', connect);
    document.addEventListener('visibilitychange', connect);
    addEventListener('pagehide', () => stream?.close());
    addEventListener('pageshow', connect);
  }

  function move(by) {
    const links = all('.menu a');
    if (links.length) {
      const next = links.at((links.findIndex((a) => a.ariaCurrent) + by) % links.length);
      next.focus();
      next.click();
      return;
    }
    const rows = all('.whole');
    rows[Math.max(rows.indexOf(document.activeElement) + by, 0)]?.focus();
  }

  addEventListener('keydown', (e) => {
    if (e.ctrlKey || e.metaKey || e.altKey) return;
    if (e.target.matches('input:not([type=checkbox]), select, textarea')) {
      if (e.key === 'Escape') e.target.blur();
      return;
    }
    if (e.key === 'j' || e.key === 'k') {
      move(e.key === 'j' ? 1 : -1);
    } else if (e.key === '/') {
      const box = one('.open [type=search], .search [type=search]');
      if (box) box.focus(); else one('.brand').click();
    } else {
      const target = all('[data-key]').find((element) => element.dataset.key === e.key);
      if (!target) return;
      target.click();
    }
    e.preventDefault();
  });

  addEventListener('hashchange', showPanel);
  addEventListener('DOMContentLoaded', () => {
    showPanel();
    localTimes(document);
    one('#theme')?.addEventListener('click', switchTheme);
    one('#import')?.addEventListener('change', (e) => e.currentTarget.submit());
    for (const button of all('[data-copy]')) button.addEventListener('click', () => copy(button));
    for (const box of all('[data-filter]')) {
      box.addEventListener('input', () => {
        for (const row of all(box.dataset.filter)) row.hidden = !row.textContent.toLowerCase().includes(box.value.toLowerCase());
      });
    }
    if (one('#search')) liveList(one('#search'));
  });
})();
