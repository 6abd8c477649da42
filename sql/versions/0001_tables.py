"""The tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "deliveries",
        sa.Column("depot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("at", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("customer", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("digest", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("delivered", sa.Double()),
        sa.Column("collected", sa.Double()),
        sa.Column("line", sa.Integer()),
        sa.Column("edition", sa.Integer(), nullable=False),
        sa.Column("written", sa.BigInteger(), nullable=False),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("depot_id", "at", "customer", "file_id", "digest", name="pk_deliveries"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_deliveries_line", "deliveries", ["file_id", "line"])
    op.create_table(
        "depots",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("folder", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_depots"),
        sa.UniqueConstraint("name", name="uq_depots_name"),
    )
    op.create_table(
        "documents",
        sa.Column("digest", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name="pk_documents"),
    )
    op.create_table(
        "readings",
        sa.Column("depot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("at", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("customer", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("file_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("digest", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("full_count", sa.Double()),
        sa.Column("empty_count", sa.Double()),
        sa.Column("level_pct", sa.Double()),
        sa.Column("line", sa.Integer()),
        sa.Column("edition", sa.Integer(), nullable=False),
        sa.Column("written", sa.BigInteger(), nullable=False),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("depot_id", "at", "customer", "file_id", "digest", name="pk_readings"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_readings_line", "readings", ["file_id", "line"])
    op.create_table(
        "consumption",
        sa.Column("depot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("day", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("customer", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("demand", sa.Double()),
        sa.Column("level", sa.Double()),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.ForeignKeyConstraint(["depot_id"], ["depots.id"], name="fk_consumption_depot_id"),
        sa.PrimaryKeyConstraint("depot_id", "day", "customer", name="pk_consumption"),
    )
    op.create_table(
        "files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("depot_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("stamp", sa.Text(), nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.Column("customers", sa.Text(), nullable=False),
        sa.Column("edition", sa.Integer(), nullable=False),
        sa.Column("position", sa.JSON()),
        sa.Column("error", sa.Text()),
        sa.ForeignKeyConstraint(["depot_id"], ["depots.id"], name="fk_files_depot_id"),
        sa.PrimaryKeyConstraint("id", name="pk_files"),
        sa.UniqueConstraint("depot_id", "name", name="uq_files_depot_id_name"),
    )
    op.create_table(
        "forecasts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("depot_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("depot_fingerprint", sa.Text(), nullable=False),
        sa.Column("outlook", sa.Text(), nullable=False),
        sa.Column("made_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["depot_id"], ["depots.id"], name="fk_forecasts_depot_id"),
        sa.ForeignKeyConstraint(["outlook"], ["documents.digest"], name="fk_forecasts_outlook"),
        sa.PrimaryKeyConstraint("id", name="pk_forecasts"),
    )
    op.create_index("ix_forecasts_day", "forecasts", ["depot_id", "day"])
    op.create_table(
        "drafts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("forecast_id", sa.Integer(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("hindsight", sa.Boolean(), nullable=False),
        sa.Column("problem", sa.Text(), nullable=False),
        sa.Column("roads", sa.Text(), nullable=False),
        sa.Column("result", sa.Text(), nullable=False),
        sa.Column("legs", sa.JSON(), nullable=False),
        sa.Column("seed", sa.BigInteger(), nullable=False),
        sa.Column("time_limit", sa.Double(), nullable=False),
        sa.Column("engine", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("warm_from", sa.Date()),
        sa.Column("warm_start", sa.Text()),
        sa.Column("cold_reason", sa.Text()),
        sa.Column("fallback_reason", sa.Text()),
        sa.Column("made_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["forecast_id"], ["forecasts.id"], name="fk_drafts_forecast_id"),
        sa.ForeignKeyConstraint(["problem"], ["documents.digest"], name="fk_drafts_problem"),
        sa.ForeignKeyConstraint(["result"], ["documents.digest"], name="fk_drafts_result"),
        sa.ForeignKeyConstraint(["roads"], ["documents.digest"], name="fk_drafts_roads"),
        sa.ForeignKeyConstraint(["warm_start"], ["documents.digest"], name="fk_drafts_warm_start"),
        sa.PrimaryKeyConstraint("id", name="pk_drafts"),
    )
    op.create_index("ix_drafts_forecast", "drafts", ["forecast_id"])
    op.create_table(
        "set_aside",
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["file_id"], ["files.id"], name="fk_set_aside_file_id"),
    )
    op.create_index("ix_set_aside_line", "set_aside", ["file_id", "line"])
    op.create_table(
        "sites",
        sa.Column("forecast_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("customer", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("capacity", sa.BigInteger(), nullable=False),
        sa.Column("stock", sa.Double(), nullable=False),
        sa.Column("forecast", sa.Double(), nullable=False),
        sa.Column("sigma", sa.Double(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("fallback", sa.Boolean(), nullable=False),
        sa.Column("flags", sa.Text(), nullable=False),
        sa.Column("days_left", sa.Integer()),
        sa.Column("runs_out_on", sa.Date()),
        sa.ForeignKeyConstraint(["forecast_id"], ["forecasts.id"], name="fk_sites_forecast_id"),
        sa.PrimaryKeyConstraint("forecast_id", "customer", name="pk_sites"),
    )
    op.create_table(
        "revisions",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("depot_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("draft_id", sa.Integer(), nullable=False),
        sa.Column("live", sa.Boolean(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("objective", sa.Double(), nullable=False),
        sa.Column("committed_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["depot_id"], ["depots.id"], name="fk_revisions_depot_id"),
        sa.ForeignKeyConstraint(["draft_id"], ["drafts.id"], name="fk_revisions_draft_id"),
        sa.PrimaryKeyConstraint("id", name="pk_revisions"),
        sa.UniqueConstraint("depot_id", "day", "revision", name="uq_revisions_depot_id_day_revision"),
    )
    op.create_table(
        "routes",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("truck", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("departs", sa.Text(), nullable=False),
        sa.Column("returns", sa.Text(), nullable=False),
        sa.Column("km", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="fk_routes_revision_id"),
        sa.PrimaryKeyConstraint("revision_id", "truck", name="pk_routes"),
    )
    op.create_table(
        "shortages",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("customer", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("day", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="fk_shortages_revision_id"),
        sa.PrimaryKeyConstraint("revision_id", "customer", "day", name="pk_shortages"),
    )
    op.create_table(
        "stops",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("truck", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("stop", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("customer", sa.Text(), nullable=False),
        sa.Column("start", sa.Text(), nullable=False),
        sa.Column("deliver", sa.BigInteger(), nullable=False),
        sa.Column("collect", sa.BigInteger(), nullable=False),
        sa.Column("km", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="fk_stops_revision_id"),
        sa.PrimaryKeyConstraint("revision_id", "truck", "stop", name="pk_stops"),
    )
