// Signs in, and shows the page that the URL's fragment names.
import { isSignedIn, signIn, signOut, WrongKey } from './api.js';
import { bucketPage } from './bucket.js';
import { bucketsPage } from './buckets.js';
import { healthPage } from './health.js';
import { currentPlace } from './places.js';
import { reservationsPage } from './reservations.js';
import { s3Page } from './s3.js';
import { offerThemes } from './theme.js';
import { attempt, button, el, find, form, messageOf, quiet, section } from './ui.js';
import { usagePage } from './usage.js';
import { whitelistPage } from './whitelist.js';

/** @typedef {{ title: string, content: Node[] }} Page */

/** @type {Map<string, [title: string, content: () => Promise<Node[]>]>} */
const PAGES = new Map([
  ['buckets', ['Buckets', bucketsPage]],
  ['s3', ['S3', s3Page]],
  ['usage', ['Usage', usagePage]],
  ['reservations', ['Reservations', reservationsPage]],
  ['whitelist', ['Whitelist', whitelistPage]],
]);

/** Counts the pages asked for, so that a slow one does not replace a later one. */
let latest = 0;

/**
 * @param {Page} page
 * @param {string} [tab] the text of its link in the header
 */
function show({ title, content }, tab = title) {
  const heading = el('h1', { tabIndex: -1 }, title);
  document.title = `${title} · Stowhub`;
  document.querySelector('dialog')?.close();
  find('main').replaceChildren(heading, ...content);
  find('nav').hidden = find('#sign-out').hidden = !isSignedIn();
  for (const link of find('nav').querySelectorAll('a')) link.ariaCurrent = link.textContent === tab ? 'page' : null;
  heading.focus();
}

function showSignIn() {
  const key = el('input', { type: 'password', required: true, autocomplete: 'current-password' });
  const submit = () => {
    signIn(key.value.trim());
    return showPage();
  };
  const hint = quiet('It is one of admin.apiKeys, or the key that “serve --admin” printed.');
  show({ title: 'Sign in', content: [section('Console', form('Sign in', [['Admin key', key]], submit), hint)] });
  key.focus();
}

async function showPage() {
  const turn = ++latest;
  if (!isSignedIn()) return showSignIn();
  const [first, bucket, view = '', name = ''] = currentPlace();
  const isBucket = first === 'bucket' && Boolean(bucket);
  const [title, load] = PAGES.get(isBucket ? 'buckets' : first) ?? ['Health', healthPage];
  const loading = isBucket ? bucketPage(bucket, view, name) : load().then((content) => ({ title, content }));
  const page = await loading.catch((error) => {
    if (error instanceof WrongKey) throw error;
    return { title, content: [section('This page could not be loaded', el('p', { className: 'trouble' }, messageOf(error)), button('Try again', showPage))] };
  });
  if (turn === latest) show(page, title);
}

offerThemes(/** @type {HTMLSelectElement} */ (find('#theme')));
find('#sign-out').onclick = () => {
  signOut();
  attempt(showPage);
};
addEventListener('hashchange', () => attempt(showPage));
addEventListener('signedout', showSignIn);
addEventListener('changed', (event) => attempt(() => showPage().then(() => /** @type {CustomEvent<import('./ui.js').Outcome>} */ (event).detail)));
// A file that misses its target would take the console's place in the tab.
for (const type of ['dragover', 'drop']) {
  addEventListener(type, (event) => /** @type {DragEvent} */ (event).dataTransfer?.types.includes('Files') && event.preventDefault());
}
attempt(showPage);
