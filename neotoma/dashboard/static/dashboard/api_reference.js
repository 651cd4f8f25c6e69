const reference = document.getElementById("reference");

SwaggerUIBundle({
  url: "/openapi.json",
  domNode: reference,
  deepLinking: true,
  validatorUrl: null,
  // Someone who is signed in to the dashboard can then try the routes without a token.
  requestInterceptor(request) {
    if (request.method && request.method !== "GET") request.headers["X-CSRFToken"] = reference.dataset.csrfToken;
    return request;
  },
});
