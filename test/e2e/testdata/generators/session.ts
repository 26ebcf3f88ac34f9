// Uses Conduit through the types that openapi-typescript writes beside this file. It is only compiled.
import createClient from "openapi-fetch";
import type { paths } from "./conduit.js";

const api = createClient<paths>();

export async function titles(tag: string): Promise<string[]> {
  const { data, error } = await api.GET("/api/articles", { params: { query: { tag, limit: 5 } } });
  if (error) {
    return error.errors["limit"] ?? [];
  }
  return data.articles.map((a) => `${a.title} by ${a.author.username}: ${a.tagList.join()}`);
}

export async function clearBio(): Promise<string | undefined> {
  const { data } = await api.PUT("/api/user", { body: { user: { bio: null } } });
  return data?.user.token;
}

export async function mistakes() {
  // @ts-expect-error: an email address cannot be cleared
  await api.PUT("/api/user", { body: { user: { email: null } } });
  // @ts-expect-error: the password is missing
  await api.POST("/api/users/login", { body: { user: { email: "ada@example.com" } } });
  // @ts-expect-error: a comment's id is a number
  await api.DELETE("/api/articles/{slug}/comments/{id}", { params: { path: { slug: "a", id: "b" } } });
  const { data } = await api.GET("/api/articles/feed");
  // @ts-expect-error: lists leave the body out
  return data?.articles[0].body;
}
