// Uploads the files that are chosen or dropped, one after another.
import { authorization, findFile, refusalOf, within, WrongKey } from './api.js';
import { actions, attempt, button, count, el, messageOf, oneLine } from './ui.js';

/**
 * @typedef {import('./api.js').OpenBucket} OpenBucket
 * @typedef {{ path: string, file: File }} Chosen
 */

/** Batches wait for each other, across pages too. */
let queue = Promise.resolve();
let waiting = 0;
addEventListener('beforeunload', (event) => waiting && event.preventDefault());

/**
 * fetch cannot tell an upload's progress.
 * @param {string} route
 * @param {File} file
 * @param {{ replaces?: string, signal: AbortSignal, bar: HTMLProgressElement }} options
 * @returns {Promise<void>}
 */
function post(route, file, { replaces, signal, bar }) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open('POST', `v1/admin/${route}`);
    request.setRequestHeader('authorization', authorization());
    if (replaces) request.setRequestHeader('if-match', replaces);
    request.upload.onprogress = ({ loaded, total }) => (bar.value = loaded / (total || 1));
    request.onload = async () => (request.status === 201 ? resolve() : reject(await refusalOf(new Response(request.responseText, { status: request.status }))));
    request.onerror = () => reject(new Error('The upload broke off. The hub may be down, or the bucket over its quota.'));
    request.onabort = () => reject(signal.reason);
    signal.onabort = () => request.abort();
    request.send(file);
  });
}

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<Chosen[]>}
 */
async function filesUnder(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject));
    return [{ path: entry.fullPath.slice(1), file }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!some.length) return found.flat();
    found.push(...(await Promise.all(some.map(filesUnder))));
  }
}

/** @param {DataTransfer} transfer */
async function droppedFiles(transfer) {
  // The items are gone after the first await.
  const found = [...transfer.items].map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? filesUnder(entry) : file ? [{ path: file.name, file }] : [];
  });
  return (await Promise.all(found)).flat();
}

/** One file's line in the list of uploads. */
class Upload {
  #bar = el('progress', { value: 0 });
  #state = el('span', { className: 'state' }, 'Waiting');
  #buttons = actions();
  #stop = new AbortController();
  /** @type {string | undefined} */
  #replaces;
  #bucket;
  #name;
  #file;
  #again;
  element;

  /**
   * @param {OpenBucket} bucket
   * @param {string} name
   * @param {File} file
   * @param {(upload: Upload) => void} again puts it in the queue once more
   */
  constructor(bucket, name, file, again) {
    this.#bucket = bucket;
    this.#name = name;
    this.#file = file;
    this.#again = again;
    this.#bar.ariaLabel = `Upload of ${name}`;
    this.element = el('li', { tabIndex: -1 }, oneLine(el('span', {}, name)), this.#bar, this.#state, this.#buttons);
    this.#wait();
  }

  cancel() {
    this.#stop.abort(new Error('Cancelled'));
  }

  #wait() {
    this.#stop = new AbortController();
    this.#show('Waiting', false, button('Cancel', async () => this.cancel(), { of: this.#name }));
  }

  /** @type {(state: string, failed: boolean, ...buttons: Node[]) => void} */
  #show(state, failed, ...buttons) {
    if (this.#buttons.contains(document.activeElement)) this.element.focus();
    this.#state.textContent = state;
    this.#state.classList.toggle('trouble', failed);
    this.#buttons.replaceChildren(...buttons);
  }

  /** @type {(text: string, replaces?: string) => Node} */
  #retry(text, replaces) {
    const retry = async () => {
      this.#replaces = replaces;
      this.#wait();
      this.#again(this);
    };
    return button(text, retry, { of: this.#name, danger: Boolean(replaces) });
  }

  /** Reports whether the file was stored. */
  async run() {
    try {
      this.#stop.signal.throwIfAborted();
      // The hub would refuse it too, but only after all of it was sent.
      const existing = this.#replaces ? undefined : await findFile(this.#bucket, this.#name);
      if (existing?.permanent) throw new Error('A permanent file has this name.');
      if (existing) {
        this.#show(`A file has this name${this.#bucket.keepsVersions ? '' : ', and no version of it would be kept'}.`, true, this.#retry('Replace', existing.etag));
        return false;
      }
      this.#state.textContent = 'Sending';
      await post(within(this.#bucket, 'upload', { name: this.#name }), this.#file, { replaces: this.#replaces, signal: this.#stop.signal, bar: this.#bar });
      this.#bar.value = 1;
      this.#show('Done', false);
      return true;
    } catch (error) {
      if (error instanceof WrongKey) throw error;
      this.#bar.value = 0;
      this.#show(messageOf(error), true, this.#retry('Retry'));
      return false;
    }
  }
}

/**
 * @param {OpenBucket} bucket
 * @param {string} folder
 * @param {HTMLElement} area takes dropped files
 * @param {() => Promise<void>} refresh
 */
export function uploader(bucket, folder, area, refresh) {
  const list = el('ul', { className: 'uploads', ariaLabel: 'Uploads', tabIndex: 0 });
  /** @type {Set<Upload>} */
  const pending = new Set();
  const cancelAll = Object.assign(button('Cancel all uploads', async () => pending.forEach((upload) => upload.cancel())), { hidden: true });
  const progress = el('div', { hidden: true }, list, cancelAll);

  /** @param {Upload[]} uploads */
  function enqueue(uploads) {
    const runAll = async () => {
      let stored = 0;
      for (const upload of uploads) stored += Number(await upload.run());
      await refresh();
      return `Uploaded ${count(stored)} of ${count(uploads.length)}.`;
    };
    for (const upload of uploads) pending.add(upload);
    progress.hidden = cancelAll.hidden = false;
    waiting++;
    queue = queue.then(async () => {
      await attempt(runAll);
      for (const upload of uploads) pending.delete(upload);
      cancelAll.hidden = !pending.size;
      waiting--;
    });
  }

  /** @param {Chosen[]} chosen */
  function add(chosen) {
    const uploads = chosen.map(({ path, file }) => new Upload(bucket, folder + path, file, (upload) => enqueue([upload])));
    for (const upload of uploads.toReversed()) list.prepend(upload.element);
    if (uploads.length) enqueue(uploads);
  }

  const input = el('input', { type: 'file', multiple: true, hidden: true });
  input.onchange = () => {
    add([...(input.files ?? [])].map((file) => ({ path: file.name, file })));
    input.value = '';
  };
  area.ondragover = ({ dataTransfer }) => void area.classList.toggle('dropping', dataTransfer?.types.includes('Files'));
  area.ondragleave = () => area.classList.remove('dropping');
  area.ondrop = ({ dataTransfer }) => {
    area.classList.remove('dropping');
    if (dataTransfer) attempt(async () => add(await droppedFiles(dataTransfer)));
  };
  const choose = Object.assign(button('Upload files', async () => input.click()), { className: 'primary' });
  return { chooser: actions(el('span', { className: 'quiet hint' }, 'Drop files or folders here'), choose, input), progress };
}
