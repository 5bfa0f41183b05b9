// Connects the page's controls to the hub. Names and notes go in only as text.
import { config, GaiaHubError } from '@stacks/common';
import { follow } from './feed.js';
import { listNames, pathOf, publishPicture, readNote, remove, saveNote } from './files.js';
import { loadKey, replaceKey } from './key.js';
import { forgetETags, signIn } from './session.js';

// By default the library logs every request.
config.logLevel = 'none';

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 */
function find(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page lacks #${id}`);
  return found;
}

const title = find('title', HTMLInputElement);
const text = find('text', HTMLTextAreaElement);
const theirs = find('theirs', HTMLElement);
const picker = find('picture', HTMLInputElement);
const keyField = find('key', HTMLInputElement);
const status = find('status', HTMLElement);

const hubURL = String(process.env.STOWHUB_URL);
const storage = signIn(hubURL, (keyField.value = loadKey()));

/** @param {unknown} error */
function explain(error) {
  if (error instanceof GaiaHubError) return `The hub refused: ${error.hubError?.message ?? error.message}`;
  if (error instanceof TypeError) return `No answer from ${hubURL}. Start the hub, and reload.`;
  return error instanceof Error ? error.message : String(error);
}

let queue = Promise.resolve();

/**
 * Runs one action at a time: two saves at once would send the same ETag.
 * @param {() => Promise<string | void> | string | void} action returns what to tell the user
 */
function run(action) {
  queue = queue.then(action).catch(explain).then((message) => {
    if (message) status.textContent = message;
  });
}

/**
 * @param {string} label
 * @param {Parameters<typeof run>[0]} action
 */
function button(label, action) {
  return Object.assign(document.createElement('button'), { textContent: label, onclick: () => run(action) });
}

/**
 * @param {string} name
 * @param {HTMLElement} content
 */
function row(name, content) {
  const deleter = button('Delete', async () => {
    await remove(storage, name);
    await refresh();
    return 'Deleted.';
  });
  deleter.className = 'delete';
  deleter.ariaLabel = `Delete ${name}`;
  const item = document.createElement('li');
  item.append(content, deleter);
  return item;
}

/**
 * @param {string} noteTitle
 * @param {string} noteText
 */
function edit(noteTitle, noteText) {
  title.value = noteTitle;
  title.readOnly = noteTitle !== '';
  text.value = noteText;
  theirs.hidden = true;
}

/** @param {string} name */
function noteRow(name) {
  const noteTitle = name.slice('notes/'.length, -'.json'.length);
  const opener = button(noteTitle, async () => {
    const stored = await readNote(storage, name);
    edit(noteTitle, stored ?? '');
    return stored === null ? 'That note is gone.' : 'Opened.';
  });
  return row(name, opener);
}

/**
 * @param {string} name
 * @param {string} bucketURL
 */
function pictureRow(name, bucketURL) {
  const link = Object.assign(document.createElement('a'), { href: bucketURL + pathOf(name) });
  link.append(Object.assign(new Image(), { src: link.href, alt: '' }), name.replace(/^pictures\/(\d+-)?/, ''));
  return row(name, link);
}

let shown = '';

// It only lists. Reading the open note would learn its new ETag, and hide a conflict.
async function refresh() {
  const { url_prefix, address } = await storage.getOrSetLocalGaiaHubConnection();
  const names = await listNames(storage);
  // New rows would take the keyboard's focus away.
  if (shown === names.join('\n')) return;
  shown = names.join('\n');
  const pictures = names.filter((name) => name.startsWith('pictures/'));
  find('notes', HTMLElement).replaceChildren(...names.filter((name) => /^notes\/.+\.json$/.test(name)).map(noteRow));
  find('pictures', HTMLElement).replaceChildren(...pictures.map((name) => pictureRow(name, `${url_prefix}${address}/`)));
}

async function save() {
  const result = await saveNote(storage, `notes/${title.value}.json`, text.value);
  title.readOnly = true;
  theirs.hidden = typeof result.theirs !== 'string';
  theirs.textContent = result.theirs ?? '';
  await refresh();
  if (result.saved) return 'Saved.';
  if (result.theirs === null) return 'Not saved: this note was deleted elsewhere. Save again to bring it back.';
  return 'Not saved: the hub has another version, shown under yours. Save again to replace it.';
}

find('editor', HTMLFormElement).onsubmit = (event) => {
  event.preventDefault();
  run(save);
};

find('new', HTMLButtonElement).onclick = () =>
  run(() => {
    forgetETags(storage);
    edit('', '');
    return 'A new note.';
  });

picker.onchange = () =>
  run(async () => {
    const [file] = picker.files ?? [];
    if (!file) return;
    picker.value = '';
    await publishPicture(storage, file);
    await refresh();
    return 'Published.';
  });

find('identity', HTMLFormElement).onsubmit = (event) => {
  event.preventDefault();
  run(() => {
    replaceKey(keyField.value);
    location.reload();
  });
};

run(async () => {
  const connection = await storage.getOrSetLocalGaiaHubConnection();
  find('address', HTMLElement).textContent = connection.address;
  await refresh();
  follow(connection, () => run(refresh)).then(() => run(() => 'This hub gives no change feed: reload to see what other tabs did.'));
  return 'Ready.';
});
