// Signs in, and shows the page that the URL's fragment names.
import { isSignedIn, signIn, signOut } from './api.js';
import { bucketPage } from './bucket.js';
import { overviewPage } from './overview.js';
import { reservationsPage } from './reservations.js';
import { attempt, el, find, form, notify, section } from './ui.js';
import { whitelistPage } from './whitelist.js';

/** Counts the pages asked for, so that a slow one does not replace a later one. */
let latest = 0;

/** @returns {[title: string, content: () => Promise<Node[]>]} */
function currentPage() {
  const [name, argument] = location.hash.slice(1).split('/');
  if (name === 'reservations') return ['Reservations', reservationsPage];
  if (name === 'whitelist') return ['Whitelist', whitelistPage];
  if (name !== 'bucket' || !argument) return ['Overview', overviewPage];
  const bucket = decodeURIComponent(argument);
  return [bucket, () => bucketPage(bucket)];
}

/**
 * @param {string} title
 * @param {Node[]} content
 */
function show(title, content) {
  const heading = el('h1', { tabIndex: -1 }, title);
  document.title = `${title} · Stowhub`;
  find('main').replaceChildren(heading, ...content);
  find('nav').hidden = find('#sign-out').hidden = !isSignedIn();
  for (const link of find('nav').querySelectorAll('a')) link.ariaCurrent = link.textContent === title ? 'page' : null;
  heading.focus();
}

function showSignIn() {
  const key = el('input', { type: 'password', required: true, autocomplete: 'current-password' });
  const submit = () => {
    signIn(key.value.trim());
    return showPage();
  };
  show('Sign in', [section('Console', form('Sign in', [['Admin key', key]], submit))]);
  key.focus();
}

async function showPage() {
  const turn = ++latest;
  if (!isSignedIn()) return showSignIn();
  const [title, load] = currentPage();
  const content = await load();
  if (turn === latest) show(title, content);
}

find('#sign-out').onclick = () => {
  signOut();
  attempt(showPage);
};
addEventListener('hashchange', () => attempt(showPage));
addEventListener('signedout', showSignIn);
addEventListener('changed', async (event) => {
  await attempt(showPage);
  notify(/** @type {CustomEvent<string>} */ (event).detail);
});
attempt(showPage);
