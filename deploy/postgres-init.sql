-- Run once, by a superuser, with psql 15 or later. The owner migrates; the other login serves.
\getenv owner_password NEOTOMA_OWNER_PASSWORD
\getenv serving_password NEOTOMA_DB_PASSWORD

CREATE ROLE neotoma_owner LOGIN CREATEROLE PASSWORD :'owner_password';
CREATE ROLE neotoma LOGIN NOINHERIT PASSWORD :'serving_password';
CREATE DATABASE neotoma OWNER neotoma_owner ENCODING 'UTF8' TEMPLATE template0;
REVOKE CONNECT ON DATABASE neotoma FROM PUBLIC;
GRANT CONNECT ON DATABASE neotoma TO neotoma;
