import { ApiError, type Schemas } from "./client";

/** Posts a form with files. Unlike fetch, XMLHttpRequest tells how much has been sent. */
export function upload<T>(path: string, form: FormData, onProgress?: (share: number) => void): Promise<T> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", `/api/v1${path}`);
    request.setRequestHeader("X-Requested-With", "websuite");
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => onProgress?.(total ? loaded / total : 0);
    request.onerror = () => reject(new ApiError("The upload broke off. Is MARS still running? Then try again.", 0));
    request.onload = () => {
      if (request.status < 300) return resolve(request.response as T);
      const problem = request.response as Schemas["Problem"] | null;
      reject(new ApiError(problem?.message ?? `The server answered ${request.status}.`, request.status));
    };
    request.send(form);
  });
}
