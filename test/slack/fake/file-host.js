const LOGIN_PAGE = { status: 200, headers: { 'content-type': 'text/html' }, body: '<html>Sign in</html>' };

/** The files of the fake, and the two addresses at which their bytes go in and out. */
export class FileHost {
  /** Each is `{info, data}`, where `info` is what a message holds. */
  byId = new Map();
  maxBytes = 1024 ** 3;
  shareDelayMs = 10;
  #fake;

  constructor(fake) {
    this.#fake = fake;
  }

  /** Returns what goes in a message's `files`. */
  add({ name, contentType = 'application/octet-stream', data, size = data.length }) {
    const id = `F${this.byId.size + 1}`;
    const info = {
      id,
      name,
      mimetype: contentType,
      size,
      url_private: `${this.#fake.origin}/files-pri/${id}`,
    };
    this.byId.set(id, { info, data });
    return info;
  }

  upload(id, data) {
    const file = this.byId.get(id);
    if (!file || file.data) return { status: 404 };
    if (data.length !== file.info.size) return { status: 400 };
    file.data = data;
    return { status: 200, body: `OK - ${data.length}` };
  }

  download(id, token) {
    if (token !== this.#fake.tokens.bot || !this.#fake.scopes.has('files:read')) return LOGIN_PAGE;
    const { info, data } = this.byId.get(id) ?? {};
    return data ? { status: 200, headers: { 'content-type': info.mimetype }, body: data } : { status: 404 };
  }
}
