// Shows a file as pixels, sound or plain text. Its bytes never become a document, so nothing in it can run.
import { send, within } from './api.js';
import { el, quiet, size } from './ui.js';

const [MOST_TEXT, MOST_MEDIA] = [64 << 10, 32 << 20];
const MOST_PIXELS_ACROSS = 1600;
const PICTURE = /^image\/(png|jpeg|gif|webp|avif|bmp)$/;
const PLAYABLE = /^(audio\/(mpeg|mp4|ogg|wav|x-wav|flac|webm)|video\/(mp4|webm|ogg))$/;
const NONE = 'This kind of file has no preview.';

/** The URL of the last sound or film, which holds its bytes in memory. */
let playing = '';

/** @param {Response} reply */
async function picture(reply) {
  const bitmap = await createImageBitmap(await reply.blob());
  const scale = Math.min(1, MOST_PIXELS_ACROSS / Math.max(bitmap.width, bitmap.height));
  const canvas = el('canvas', { width: Math.ceil(bitmap.width * scale), height: Math.ceil(bitmap.height * scale), role: 'img', ariaLabel: 'The picture' });
  canvas.getContext('2d')?.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  const sides = quiet(`${bitmap.width} × ${bitmap.height} pixels`);
  bitmap.close();
  return [canvas, sides];
}

/**
 * @param {Response} reply
 * @param {string} type one of PLAYABLE, which a browser does not open as a page
 */
async function player(reply, type) {
  const bytes = await reply.blob();
  URL.revokeObjectURL(playing);
  playing = URL.createObjectURL(new Blob([bytes], { type }));
  return [el(type.startsWith('audio') ? 'audio' : 'video', { controls: true, src: playing })];
}

/**
 * Goes by the content, since a type is only what the uploader claimed.
 * @param {Response} reply
 */
async function text(reply) {
  const [reader, decoder] = [reply.body?.getReader(), new TextDecoder()];
  let start = '';
  while (reader && start.length <= MOST_TEXT) {
    const { value, done } = await reader.read();
    if (done) break;
    start += decoder.decode(value, { stream: true });
  }
  await reader?.cancel();
  if (/[\0\ufffd]/.test(start)) return [quiet(NONE)];
  const shown = el('pre', { tabIndex: 0, role: 'group', ariaLabel: 'The text' }, start.slice(0, MOST_TEXT));
  return start.length > MOST_TEXT ? [shown, quiet('This is only its start.')] : [shown];
}

/**
 * Returns at once, and fills in when the file has come.
 * @param {import('./api.js').OpenBucket} bucket
 * @param {import('./api.js').StoredFile} file
 */
export function preview(bucket, file) {
  const type = file.contentType.split(';')[0].trim().toLowerCase();
  const show = PICTURE.test(type) ? picture : PLAYABLE.test(type) ? player : text;
  if (!file.size) return quiet('The file is empty.');
  if (show !== text && file.size > MOST_MEDIA) return quiet(`A file over ${size(MOST_MEDIA)} has no preview.`);
  const box = el('div', { className: 'preview' }, quiet('Loading…'));
  send('GET', within(bucket, 'file', { name: file.name }))
    .then(async (reply) => box.replaceChildren(...(await show(reply, type))))
    .catch((error) => box.replaceChildren(quiet(`It cannot be shown: ${error.message}`)));
  return box;
}
